title: What Telnet programs send is understood
checks: [fm300.framing.telnet]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: "id\n\n", expect: "200 OK\r\nid dryport\r\n\r\n"}
  - {client: user, send: "id\r\0\r\0", expect: "200 OK\r\nid dryport\r\n\r\n"}
  - {client: user, send: "\xff\xfd\x03\xff\xfa\x18\x00vt100\xff\xf0id\r\n\r\n", expect: "200 OK\r\nid dryport\r\n\r\n"}
  - {client: user, send: "ix\bd\r\n\r\n", expect: "200 OK\r\nid dryport\r\n\r\n"}
