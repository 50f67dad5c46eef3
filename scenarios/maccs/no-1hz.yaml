title: Losing the 1 Hz signal raises the alarm and costs two frames at each edge
checks: [maccs.no_1hz]
devices:
  mag: {type: maccs, field: [6973.75, -419, 51890.35]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 1.5s}
  - {fault: no_1hz, device: mag, duration: 4s}
  - {wait: 7s}
  - {decode: "station/*", records: 4, problems: [lost_records], last: {no_1hz: false, alarm: false, sequence: 8}}
  - {decode: "station/*", where: {no_1hz: true}, rows: 4, every: {alarm: true}, problems: [lost_records]}
