title: GET SAMPLE follows the field
checks: [fm300.command.get_sample]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - client: user
    send: "get sample\r\n\r\n"
    match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'
  - {set: mag, field: [-108000, 5, 0]}
  - {wait: 1.5s}
  - client: user
    send: "get sample\r\n\r\n"
    match: '200 OK\r\nsample\r\ncoord 0\r\n46023\.5000\d\d,-108000,      5,      0\r\n\r\n'
