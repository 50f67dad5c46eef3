title: The Remote key must be pressed
checks: [fvm400.remote]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000], remote: false}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "?", silence: 1s}
  - {set: mag, remote: true}
  - {client: host, send: "?", expect: "A\x04 20000,-1500, 45000\rD\x04"}
