title: Other bytes are refused, and line ends ignored
checks: [fvm400.refusal]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "Z", expect: "E\x04"}
  - {client: host, send: "SX7", expect: "E\x04"}
  - {client: host, send: "sx1", expect: "E\x04E\x04E\x04"}
  - {client: host, send: "\r\n?\r\n", expect: "A\x04 20000,-1500, 45000\rD\x04", silence: 500ms}
