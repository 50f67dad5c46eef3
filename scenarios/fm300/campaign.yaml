title: After a minute in which anything may happen, the log is sound and the server serves
checks: [fm300.recovery.coord, fm300.file.no_overwrite]
devices:
  # As rectangular values, these would pass for a polar reading.
  mag: {type: fvm400, field: {constant: [20000, -1500, 9000], noise: 0.5, events: [{kind: sine, amplitude: [20, 20, 20], period: 5m}]}}
hosts:
  server: {type: fm300, device: mag, coord: polar}
clients:
  watcher: {connect: server}
steps:
  - {client: watcher, send: "broadcast on\r\n\r\n"}
  - {wait: 75s}
  - {audit: server, recovery: 10s}
  - {client: watcher, open: true, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: watcher, send: "get sample\r\n\r\n", match: '200 OK\r\nsample\r\ncoord 1\r\n[\d.]+, 22\d{3},  -42\d,  24\d\d\r\n\r\n'}
