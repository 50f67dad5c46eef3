title: A client that takes nothing holds up nobody
checks: [fm300.broadcast.slow_client]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, interval: 0.25}
clients:
  user: {connect: server}
  other: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: other, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {wait: 0.1s}
  - {client: user, send: "broadcast on\r\n\r\n", expect: "200 OK\r\n\r\n"}
  - {fault: stall, client: user, direction: out}
  - {wait: 30s}
  - client: other
    send: "get sample\r\n\r\n"
    match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'
    within: 1s
  - {decode: "server/*.fmd", records: [120, 124], interval: 0.25s}
  - {repair: user}
  - {client: user, match: '(200 OK\r\nsample\r\ncoord 0\r\n.*\r\n\r\n){120}'}
