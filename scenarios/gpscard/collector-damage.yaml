title: Damaged logs are left out, and their neighbours kept
checks: [gpscard.collector.intact]
devices:
  gps: {type: gpscard}
hosts:
  logger: {type: gpscard, device: gps.com1, commands: [log posb ontime 1, log gpgga ontime 1]}
steps:
  - {wait: 1.5s}
  - {fault: bitflip, direction: out, port: com1, offset: 40}
  - {fault: bitflip, direction: out, port: com1, offset: 290, bit: 0}
  - {fault: drop, direction: out, port: com1, offset: 380, size: 5}
  - {wait: 5s}
  - {audit: logger, recovery: 5s}
  - {decode: logger/gpscard.gps, counts: {POSB: [4, 7], GPGGA: [5, 8]}}
