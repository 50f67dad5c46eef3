title: Only the client that asked gets each new sample
checks: [fm300.command.broadcast, fm300.command.broadcast_set]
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
  - {wait: 0.5s}
  - {client: user, send: "broadcast\r\n\r\n", expect: "200 OK\r\nbroadcast OFF\r\n\r\n"}
  - {client: user, send: "broadcast on\r\n\r\n", expect: "200 OK\r\n\r\n"}
  - {client: user, send: "broadcast\r\n\r\n", expect: "200 OK\r\nbroadcast ON\r\n\r\n"}
  - {client: other, send: "broadcast\r\n\r\n", expect: "200 OK\r\nbroadcast OFF\r\n\r\n"}
  - {client: user, expect: "200 OK\r\nsample\r\ncoord 0\r\n46023.500012,  20000,  -1500,  45000\r\n\r\n"}
  - {client: user, expect: "200 OK\r\nsample\r\ncoord 0\r\n46023.500023,  20000,  -1500,  45000\r\n\r\n"}
  - {client: user, expect: "200 OK\r\nsample\r\ncoord 0\r\n46023.500035,  20000,  -1500,  45000\r\n\r\n"}
  - {client: user, send: "broadcast off\r\n\r\n", expect: "200 OK\r\n\r\n", silence: 2s}
  - {client: other, silence: 1s}
