title: Collecting goes on after the adapter was unplugged
checks: [maccs.collect.unplug]
devices:
  mag: {type: maccs, field: [6973.75, -419, 51890.35]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 2.5s}
  - {fault: unplug, device: mag, duration: 1.7s}
  - {wait: 5s}
  - {decode: "station/*", records: 5, truth: mag, problems: [lost_records]}
  - {audit: station, recovery: 2s}
