title: Many clients read, and none may control
checks: [fm300.mode.multiple, fm300.error.403]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
clients:
  user: {connect: server}
  other: {connect: server}
  third: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: other, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: third, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - client: user
    send: "get sample\r\n\r\n"
    match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'
  - client: other
    send: "get sample\r\n\r\n"
    match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'
  - client: third
    send: "get sample\r\n\r\n"
    match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'
  - {client: user, send: "dev get coord\r\n\r\n", expect: "403 command not available\r\n\r\n"}
  - {client: user, send: "dev get buffer\r\n\r\n", expect: "403 command not available\r\n\r\n"}
  - {client: user, send: "dev set comp 1\r\n\r\n", expect: "403 command not available\r\n\r\n"}
  - {client: user, send: "dev start snapshot\r\n\r\n", expect: "403 command not available\r\n\r\n"}
  - {client: user, send: "si 2\r\n\r\n", expect: "403 command not available\r\n\r\n"}
  - {client: user, send: "log on\r\n\r\n", expect: "403 command not available\r\n\r\n"}
  - {client: user, send: "log off\r\n\r\n", expect: "403 command not available\r\n\r\n"}
  - {client: other, send: "log\r\n\r\n", expect: "200 OK\r\nlog ON\r\n\r\n"}
  - {client: third, send: "si\r\n\r\n", expect: "200 OK\r\ninterval 1\r\n\r\n"}
