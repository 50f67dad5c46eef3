title: Each minute adds a true record, and the statuses change on the hour
checks: [logr53.record, logr53.iridium]
start: 2026-01-01T12:58:58Z
devices:
  buoy: {type: logr53, card: card.dat}
steps:
  - {wait: 63s}
  - {file: card.dat, size: 128, contains: '(?s)^\x0c\x3b\x01\x01\x1a\x00\x00.{55}\xa5\xa5\x0d\x00'}
  - {decode: card.dat, records: 2, interval: 1m, truth: buoy, tolerance: 0.1, first: {ird_stat: SBD_READY}}
  - {decode: card.dat, where: {ird_stat: SBD_READY}, rows: 1}
