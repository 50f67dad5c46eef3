title: Each component has its own zero
checks: [fvm400.relative]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "SC2SM1GM", expect: "A\x04A\x04A1D\x04"}
  - {client: host, send: "?", expect: "A\x04 20000,-1500, 0\rD\x04"}
  - {event: step, amplitude: [5, 6, -7]}
  - {client: host, send: "?", expect: "A\x04 20005,-1494,-7\rD\x04"}
  - {client: host, send: "SM1?", expect: "A\x04A\x04 20005,-1494, 0\rD\x04"}
  - {client: host, send: "SX1GMSX0", expect: "A\x04A0D\x04A\x04"}
  - {client: host, send: "SC0GM", expect: "A\x04A0D\x04"}
  - {client: host, send: "SC2SM0?", expect: "A\x04A\x04A\x04 20005,-1494, 44993\rD\x04"}
  # From 179 degrees to -179 is 2 degrees, not -358.
  - {set: mag, field: [-57290, 1000, 0]}
  - {client: host, send: "SX1SC1SM1", expect: "A\x04A\x04A\x04"}
  - {set: mag, field: [-57290, -1000, 0]}
  - {client: host, send: "?", expect: "A\x04 57299, 200, 0\rD\x04"}
