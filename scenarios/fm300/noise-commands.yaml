title: Noise that happens to spell a command does no lasting harm
checks: [fm300.error.505, fm300.recovery.coord]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
faults:
  # The first makes X relative. After the second the instrument records, and is deaf, for 30 s.
  - {fault: insert, device: mag, direction: in, text: SM1, at: 2.5s, duration: 1s}
  - {fault: insert, device: mag, direction: in, text: RR, at: 8.5s, duration: 1s}
steps:
  - {wait: 45s}
  - {audit: server, recovery: 3s}
  - {decode: "server/*.fmd", records: [12, 16], truth: mag}
