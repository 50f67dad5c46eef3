title: All eight samples can be kept
checks: [maccs.collect.8hz]
devices:
  mag: {type: maccs, field: {constant: [7000, 0, 52000], events: [{kind: sine, amplitude: [20, 5, 5], period: 1s}]}}
hosts:
  station: {type: maccs, device: mag, station: GJO, rate: 8}
steps:
  - {wait: 2.5s}
  - {file: "station/*", names: [GH26001.8hz], size: 184}
  - {decode: "station/*", counts: {8hz: 2}, rows: 16, truth: mag, tolerance: 0.2}
  - {audit: station}
