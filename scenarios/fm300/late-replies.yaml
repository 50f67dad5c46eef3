title: Replies that come seconds late are not taken for fresh ones
checks: [fm300.recovery.fresh]
devices:
  mag: {type: fvm400, field: {constant: [20000, -1500, 45000], events: [{kind: ramp, amplitude: [9000, 9000, 9000], duration: 5m}]}}
hosts:
  server: {type: fm300, device: mag, interval: 0.5}
faults:
  - {fault: latency, device: mag, direction: out, delay: 1.56s, at: 2s, duration: 20s}
  - {fault: latency, device: mag, direction: out, delay: 2.12s, at: 25s, duration: 20s}
  - {fault: latency, device: mag, direction: out, delay: 2.75s, at: 50s, duration: 20s}
steps:
  - {wait: 75s}
  - {audit: server, recovery: 3s}
