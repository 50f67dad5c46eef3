title: One record at once, then the grid
checks: [gpscard.log.ontime]
devices:
  gps: {type: gpscard}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "log spha ontime 2 0.3\r\n", match: 'Com1>\r\n\$SPHA,\d+,\d+\.[05]0,.*?\n', within: 1s}
  - {client: one, match: '\$SPHA,\d+,\d+[02468]\.30,.*?\n', within: 3s}
  - {client: one, match: '\$SPHA,\d+,\d+[02468]\.30,.*?\n', not_before: 1.5s, within: 3s}
