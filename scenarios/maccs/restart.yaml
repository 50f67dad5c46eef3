title: A restart keeps the day so far, and removes a torn record
checks: [maccs.collect.restart]
devices:
  mag: {type: maccs, field: [6973.75, -419, 51890.35]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 2.5s}
  - {fault: crash, host: station, duration: 2s}
  - {write: station/AU26001.2hz, hex: 14 1a 01 01 0c 00 02 00 00 01 1d 00 01 03 00 00 00 00 04 41 a6}
  - {wait: 4s}
  - {file: station/AU26001.2hz, size: 152}
  - {decode: "station/*", records: 4, problems: [lost_records]}
  - {audit: station, recovery: 2s}
