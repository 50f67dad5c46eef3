title: The week number rolls over in April 2019
checks: [gpscard.time.rollover]
start: 2019-04-06T23:59:39Z
devices:
  gps: {type: gpscard}
hosts:
  logger: {type: gpscard, device: gps.com1, commands: [log posa ontime 1]}
steps:
  - {wait: 5.5s}
  - {file: logger/gpscard.gps, contains: '\$POSA,1023,604799\.00,.*?\n\$POSA,0,0\.00,'}
  - {decode: logger/gpscard.gps, interval: 1s, first: {week: 2047}, last: {week: 2048, time: 2019-04-06T23:59:44Z}}
