title: An axis beyond its range is pinned, and raises the alarm
checks: [maccs.out_of_range]
devices:
  mag: {type: maccs, field: [8300, -90000, 57000]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 2.5s}
  - decode: "station/*"
    first: {y_nt: -80581.3}
    last: {y_nt: -80816.65}
    every: {alarm: true, y_ranging: true, y_out_of_range: true, x_out_of_range: false, x_nt: 8300}
  - {fault: saturated, device: mag, axis: 0}
  - {wait: 1s}
  - {decode: "station/*", last: {x_nt: 80816.65, x_out_of_range: true, z_out_of_range: false, z_nt: 57000}}
