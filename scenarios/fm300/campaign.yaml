title: After a minute in which anything may happen, the log is sound and the server serves
checks: [fm300.recovery.coord, fm300.file.no_overwrite]
devices:
  mag:
    type: fvm400
    # As rectangular values these would pass for a polar reading, and the ramp shows a sample that is stale.
    field:
      constant: [20000, -1500, 8000]
      noise: 0.5
      events: [{kind: ramp, amplitude: [2000, 1500, -1000], duration: 70s}]
hosts:
  server: {type: fm300, device: mag, coord: polar}
clients:
  watcher: {connect: server}
steps:
  - {client: watcher, send: "broadcast on\r\n\r\n"}
  - {wait: 105s}
  - {audit: server, recovery: 10s}
  - {client: watcher, open: true, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: watcher, send: "get sample\r\n\r\n", match: '200 OK\r\nsample\r\ncoord 1\r\n[\d.]+, 230\d\d, +-?\d,  176\d\r\n\r\n'}
