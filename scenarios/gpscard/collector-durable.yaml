title: A crash and a full disk cost only what arrives meanwhile
checks: [gpscard.collector.durable]
devices:
  gps: {type: gpscard}
hosts:
  logger: {type: gpscard, device: gps.com1}
steps:
  - {wait: 2.5s}
  - {fault: disk_full, host: logger, room: 30, duration: 2s}
  - {wait: 3s}
  - {audit: logger}
  - {fault: crash, host: logger, duration: 1s}
  - {wait: 3s}
  - {audit: logger, recovery: 2s}
  - {decode: logger/gpscard.gps, counts: {POSA: [5, 9]}}
