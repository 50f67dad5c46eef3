title: A record takes 30 s, and the dump tells its coordinates and modes
checks: [fvm400.recording, fvm400.dump]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "SX1SM1RR", expect: "A\x04A\x04A\x04"}
  - {wait: 29s}
  - {client: host, send: "?", silence: 1.2s}
  - {client: host, send: D, match: 'AR1@( 0,-429, 6598\r){525}D\x04'}
