title: More logs than the line carries
checks: [gpscard.overrun]
devices:
  gps: {type: gpscard}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "log rvsa\r\n", skip_to: 'RVSA', match: '.*,000B00FF\*'}
  - {client: one, send: "com2 300\r\nlog com2 sata ontime 0.1\r\nlog com2 satb ontime 0.1\r\n"}
  - {wait: 6s}
  - {client: one, send: "log rvsa\r\n", skip_to: 'RVSA', match: '.*,000B20FF\*'}
