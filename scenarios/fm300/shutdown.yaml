title: Clients are told when the server stops
checks: [fm300.error.503]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
clients:
  user: {connect: server}
  other: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: other, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {stop: server}
  - {client: user, expect: "503 the server has shut down\r\n\r\n", closed: true}
  - {client: other, expect: "503 the server has shut down\r\n\r\n", closed: true}
