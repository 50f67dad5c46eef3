title: Each half second is averaged, and without a receiver there is no lock
checks: [maccs.collect.average, maccs.collect.no_gps]
devices:
  mag: {type: maccs, field: {constant: [7000, 0, 52000], events: [{kind: ramp, amplitude: [400, -400, 0], duration: 10s}]}}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 2.5s}
  - decode: "station/*"
    counts: {2hz: 2}
    first: {x_nt: 7010, y_nt: -10, z_nt: 52000}
    last: {x_nt: 7070, y_nt: -70}
    every: {gps_fix: 0, satellites: 0}
