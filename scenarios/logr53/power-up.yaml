title: After a power cut the card goes on, and the record number starts again
checks: [logr53.power_up]
start: 2026-01-01T12:00:58Z
devices:
  buoy: {type: logr53, card: card.dat, history: 5m}
steps:
  - {fault: power_cycle, device: buoy}
  - {wait: 3s}
  - {decode: card.dat, records: 6, interval: 1m, problems: [restart], last: {record: 0, ird_stat: SBD_READY}}
