title: Commands need no terminator, split or back to back
checks: [fvm400.read, fvm400.framing]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "?", expect: "A\x04 20000,-1500, 45000\rD\x04"}
  - {client: host, send: "G", silence: 500ms}
  - {client: host, send: "X", expect: "A0D\x04"}
  - {client: host, send: "SC1GC?", expect: "A\x04A1D\x04A\x04 20000,-1500, 45000\rD\x04", silence: 500ms}
