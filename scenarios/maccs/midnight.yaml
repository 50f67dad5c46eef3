title: Midnight at the year's end begins a new file, and no second is lost
checks: [maccs.collect.day_file, maccs.collect.stamp, maccs.station]
start: 2024-12-31T23:59:57Z
devices:
  mag: {type: maccs, station: Repulse Bay}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 6.5s}
  - {file: "station/*", names: [RB24366.2hz, RB25001.2hz], size: 228}
  - {decode: station/RB24366.2hz, records: 3, last: {time: "2024-12-31T23:59:59.750Z"}}
  - {decode: station/RB25001.2hz, records: 3, first: {time: "2025-01-01T00:00:00.250Z"}}
  - {decode: "station/*", interval: 0.5s, truth: mag, every: {x_nt: [5300, 5500], z_nt: [58200, 58300]}}
  - {audit: station}
