title: A stuck sensor is logged as it reads, and the log follows the field again after it
checks: [fm300.recovery.fresh]
devices:
  mag: {type: fvm400, field: {constant: [20000, -1500, 45000], events: [{kind: ramp, amplitude: [900, 900, 900], duration: 30s}]}}
hosts:
  server: {type: fm300, device: mag}
faults:
  # It ends between a reading and that reading's stamp, which is rounded up to 15.034 s.
  - {fault: stuck, device: mag, at: 5.188s, duration: 9.841s}
steps:
  - {wait: 20s}
  - {audit: server, recovery: 2s}
  - {decode: "server/*.fmd", where: {x_nt: 20156}, rows: 10}
