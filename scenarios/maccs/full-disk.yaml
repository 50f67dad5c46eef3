title: What a full disk refuses is stored later, and never in part
checks: [maccs.collect.full_disk]
devices:
  mag: {type: maccs, field: [6973.75, -419, 51890.35]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 1.5s}
  - {fault: disk_full, host: station, room: 50}
  - {wait: 3s}
  - {file: "station/*", size: 76}
  - {repair: station}
  - {wait: 1s}
  - {decode: "station/*", records: 5, interval: 0.5s}
  - {audit: station}
