title: A broadcast falls between replies, never inside one
checks: [fm300.broadcast.whole]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, interval: 0.25}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {wait: 3s}
  - {client: user, send: "broadcast on\r\n\r\n", expect: "200 OK\r\n\r\n"}
  - {fault: slow_reader, client: user, bytes_per_second: 200}
  - {client: user, send: "get buffer\r\n\r\n"}
  - client: user
    match: '(200 OK\r\nsample\r\ncoord 0\r\n.*\r\n\r\n)*200 OK\r\nbuffer\r\ncoord 0\r\ninterval 0.25\r\n'
  - {client: user, match: 'samples \d+\r\n([\d.]+,  20000,  -1500,  45000\r\n){12,}\r\n'}
  - {client: user, match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'}
  - {client: user, match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'}
