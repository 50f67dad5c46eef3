title: COM1 changes the speed of the line
checks: [gpscard.line]
devices:
  gps: {type: gpscard}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "com1 1200 n 8 1 n off\r\n", expect: "Com1>\r\n"}
  - {wait: 200ms}
  - {client: one, baud: 1200, send: "log spha\r\n", match: 'Com1>\r\n\$SPHA,.*?\n', not_before: 450ms}
  - {client: one, send: "com1 1234\r\n", expect: "Invalid Command Option\nCom1>\r\n"}
  - {client: one, baud: 9600, send: "log spha\r\n", silence: 1s}
