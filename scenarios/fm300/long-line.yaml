title: An endless line is refused at once
checks: [fm300.framing.limit]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: &filler "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx"}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler}
  - {client: user, send: *filler, expect: "400 syntax error\r\n\r\n"}
  - {client: user, send: "id\r\n\r\n", silence: 500ms}
  - {client: user, send: "id\r\n\r\n", expect: "200 OK\r\nid dryport\r\n\r\n"}
