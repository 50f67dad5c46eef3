title: A strong field saturates each axis
checks: [fvm400.saturation]
devices:
  mag: {type: fvm400, field: [250000, -111000, -108000]}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "?", expect: "A\x04 110000,-110000,-108000\rD\x04"}
