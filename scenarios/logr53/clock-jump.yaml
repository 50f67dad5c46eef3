title: A clock that jumps back is reported, and its record is kept
checks: [logr53.card.damage]
start: 2026-01-01T12:00:58Z
devices:
  buoy: {type: logr53, card: card.dat, history: 3m}
steps:
  - {fault: clock_jump, device: buoy, by: -1h}
  - {wait: 3s}
  - {decode: card.dat, records: 4, problems: [backward_time, restart], last: {hour: 11, min: 1}}
