title: Bytes take their time, and only at the right speed make sense
checks: [fvm400.line]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "?", expect: "A\x04 20000,-1500, 45000\rD\x04", not_before: 25ms}
  - {client: host, baud: 19200, send: '?', match: '[^A]'}
  - {wait: 500ms}
  - {client: host, baud: 9600, discard: true}
  - {client: host, send: "?", expect: "A\x04 20000,-1500, 45000\rD\x04"}
