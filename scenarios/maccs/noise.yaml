title: Damaged frames are refused, and their intact neighbours are stored
checks: [maccs.collect.resync]
# X is 01 53 04 in counts: a frame's first two bytes and its last.
devices:
  mag: {type: maccs, field: [2169.7, -419, 51890.35]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 1.5s}
  - {fault: drop, device: mag, offset: 30, size: 5}
  - {fault: bitflip, device: mag, at: 2s, offset: 40}
  - {fault: insert, device: mag, at: 4s, text: "\x01\x53\x04\x01"}
  - {fault: truncate, device: mag, at: 5s, offset: 60}
  - {wait: 7s}
  - {decode: "station/*", records: 5, truth: mag, problems: [lost_records]}
  - {audit: station}
