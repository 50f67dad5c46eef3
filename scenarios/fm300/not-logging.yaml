title: Without logging there are no samples
checks: [fm300.error.508, fm300.error.509, fm300.command.si, fm300.command.log]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, mode: single, log: false}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: "log\r\n\r\n", expect: "200 OK\r\nlog OFF\r\n\r\n"}
  - {client: user, send: "si\r\n\r\n", expect: "200 OK\r\ninterval 0\r\n\r\n"}
  - {client: user, send: "get sample\r\n\r\n", expect: "508 not logging. Buffer is empty.\r\n\r\n"}
  - {client: user, send: "get buffer\r\n\r\n", expect: "508 not logging. Buffer is empty.\r\n\r\n"}
  - {client: user, send: "si 2\r\n\r\n", expect: "508 not logging. Buffer is empty.\r\n\r\n"}
  - {client: user, send: "broadcast\r\n\r\n", expect: "509 not logging. No broadcast data.\r\n\r\n"}
  - {client: user, send: "broadcast on\r\n\r\n", expect: "509 not logging. No broadcast data.\r\n\r\n"}
  - {file: "server/*.fmd", count: 0}
