title: A command runs on its empty line, however it is spelled or split
checks: [fm300.framing.blank_line, fm300.framing.case, fm300.framing.pipelining]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: "id\r\n", silence: 1s}
  - {client: user, send: "\r\n", expect: "200 OK\r\nid dryport\r\n\r\n"}
  - {client: user, send: "Id\r\n\r\n", expect: "200 OK\r\nid dryport\r\n\r\n"}
  - {client: user, send: "  LOG  \r\n\r\n", expect: "200 OK\r\nlog ON\r\n\r\n"}
  - client: user
    send: "GET   sAmple\r\n\r\n"
    match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'
  - {client: user, send: "\r\n\r\n", silence: 500ms}
  - {client: user, send: "co", silence: 200ms}
  - {client: user, send: "ord\r", silence: 200ms}
  - {client: user, send: "\n\r\nget sample\r\n\r\nbad\r\n\r\nsi\r\n\r\n", expect: "200 OK\r\ncoord 0\r\n\r\n"}
  - {client: user, match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'}
  - {client: user, expect: "400 syntax error\r\n\r\n200 OK\r\ninterval 1\r\n\r\n"}
