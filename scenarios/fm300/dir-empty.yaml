title: DIR of an empty folder is no error
checks: [fm300.command.dir]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, log: false}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: "dir\r\n\r\n", expect: "200 OK\r\ndir\r\n\r\n"}
