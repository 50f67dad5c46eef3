title: The leap second at the end of 2016
checks: [gpscard.time.leap]
start: 2016-12-31T23:59:57Z
devices:
  gps: {type: gpscard, startup: [log gpzda ontime 1, log tm1a ontime 1]}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, skip_to: 'GPZDA,235959\.00,31,12,2016,.*?\n', match: '\$TM1A,.*?,-17\.0{9},.*?\n'}
  - {client: one, match: '\$GPZDA,235960\.00,31,12,2016,.*?\n\$TM1A,.*?,-17\.0{9},.*?\n'}
  - {client: one, match: '\$GPZDA,000000\.00,01,01,2017,.*?\n\$TM1A,.*?,-18\.0{9},.*?\n'}
