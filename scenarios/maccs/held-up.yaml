title: Frames that were held up keep their own seconds
checks: [maccs.collect.stamp]
devices:
  mag: {type: maccs, field: [6973.75, -419, 51890.35]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 1.5s}
  - {fault: stall, device: mag, duration: 4s}
  - {wait: 5s}
  - {decode: "station/*", records: 6, interval: 0.5s, first: {time: "2026-01-01T12:00:00.250Z"}}
  - {audit: station}
