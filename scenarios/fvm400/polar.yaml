title: Polar readings, and the way back
checks: [fvm400.polar, fvm400.reset]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "SX1GX", expect: "A\x04A1D\x04"}
  - {client: host, send: "?", expect: "A\x04 49267,-429, 6598\rD\x04"}
  - {client: host, send: "SM1*", expect: "A\x04A\x04"}
  - {client: host, send: "GX?", expect: "A0D\x04A\x04 20000,-1500, 45000\rD\x04"}
  - {client: host, send: "SX1GM", expect: "A\x04A0D\x04"}
