title: A second client is denied until the first has left
checks: [fm300.mode.single, fm300.error.501, fm300.command.disconnect]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, mode: single, log: false}
clients:
  user: {connect: server}
  other: {connect: server, open: false}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: other, open: true, expect: "501 connection denied\r\n\r\n", closed: true}
  - {client: user, send: "id\r\n\r\n", expect: "200 OK\r\nid dryport\r\n\r\n"}
  - {client: user, send: "disconnect\r\n\r\n", expect: "200 OK\r\n\r\n", closed: true}
  - {client: other, open: true, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: other, open: false}
  - {client: user, open: true, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
