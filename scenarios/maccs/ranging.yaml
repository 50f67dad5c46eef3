title: A step of 4,000 nT is followed at 800 nT a second
checks: [maccs.ranging]
devices:
  mag: {type: maccs, field: [7200, 0, 52000]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 1.9s}
  - {event: step, amplitude: [0, 4000, 0], at: 0.1s}
  - {wait: 6.6s}
  - decode: "station/*"
    where: {y_ranging: true}
    rows: 10
    every: {alarm: false, x_ranging: false, z_ranging: false, x_nt: 7200}
  - {decode: "station/*", where: {time: "2026-01-01T12:00:02.750Z"}, every: {y_nt: 1616.65}}
  - {decode: "station/*", where: {time: "2026-01-01T12:00:03.750Z"}, every: {y_nt: 2416.65}}
  - {decode: "station/*", last: {y_nt: 4000, y_ranging: false}}
