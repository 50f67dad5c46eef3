title: Corrected command bytes reach both ends
checks: [fvm400.corrections]
devices:
  mag: {type: fvm400, commands: &owner {dump: XB, snapshot: XS, get_component: XC}}
hosts:
  server: {type: fm300, device: mag, mode: single, log: false, commands: *owner}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: "dev get comp\r\n\r\n", expect: "200 OK\r\ndev comp 0\r\n\r\n"}
  - {client: user, send: "dev start snapshot\r\n\r\n", expect: "200 OK\r\n\r\n"}
  - {client: user, send: "dev get buffer\r\n\r\n", match: '200 OK\r\ntype 0\r\n(.+\r\n){527}\r\n'}
