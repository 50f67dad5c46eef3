title: An unknown command is a syntax error
checks: [fm300.error.400]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: "hello\r\n\r\n", expect: "400 syntax error\r\n\r\n"}
  - {client: user, send: "getsample\r\n\r\n", expect: "400 syntax error\r\n\r\n"}
  - {client: user, send: "id\r\nsn\r\n\r\n", expect: "400 syntax error\r\n\r\n"}
  - {client: user, send: "\x01\x80\r\n\r\n", expect: "400 syntax error\r\n\r\n"}
  - {client: user, send: "id\r\n\r\n", expect: "200 OK\r\nid dryport\r\n\r\n"}
