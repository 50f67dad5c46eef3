title: A snapshot records for 7.5 s, deaf to commands
checks: [fvm400.recording, fvm400.dump]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
clients:
  host: {connect: mag}
steps:
  - {client: host, send: "RS", expect: "A\x04"}
  - {event: step, amplitude: [1, 0, 0], at: 3.75s}
  - {wait: 7s}
  - {client: host, send: "?", silence: 700ms}
  - client: host
    send: D
    match: 'AS00( 20000,-1500, 45000\r){255,270}( 20001,-1500, 45000\r){255,270}D\x04'
    not_before: 10.9s
