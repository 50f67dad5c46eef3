title: A command that was damaged on its way is sent again
checks: [gpscard.collector.recovery]
faults:
  - {fault: bitflip, device: gps, direction: in, offset: 2, bit: 0}
devices:
  gps: {type: gpscard}
hosts:
  logger: {type: gpscard, device: gps.com1, commands: [log posb ontime 1, log gpgga ontime 1]}
steps:
  - {wait: 7.5s}
  - {decode: logger/gpscard.gps, counts: {POSB: [2, 4], GPGGA: [7, 10]}}
