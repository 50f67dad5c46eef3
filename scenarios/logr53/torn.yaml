title: Power lost in mid-write costs only what was not written
checks: [logr53.card.damage]
start: 2026-01-01T12:00:58Z
devices:
  buoy: {type: logr53, card: card.dat, history: 3m}
steps:
  - {fault: torn_write, device: buoy, size: 25}
  - {wait: 3s}
  - {decode: card.dat, counts: {record: 3, torn: 1}, problems: [torn_record], last: {bp: [990, 1040], rh: null}}
  - {decode: card.dat, problems: [torn_record], truth: buoy, tolerance: 0.1}
