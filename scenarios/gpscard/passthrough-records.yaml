title: The four ends of a pass-through record
checks: [gpscard.passthrough.records]
devices:
  gps: {type: gpscard, startup: [log com2 com1a onchanged, accept com1 none]}
clients:
  one: {connect: gps.com1}
  two: {connect: gps.com2}
steps:
  - {client: one, send: "abc\r\n"}
  - {client: two, match: '\$COM1,\d+,\d+\.\d\d,abc<CR>\*..\r\n\$COM1,\d+,\d+\.\d\d,<LF>\*..\r\n', within: 450ms}
  - {client: one, send: "0123456789012345678901234567890123456789012345678901234567890123456789012345678901234"}
  - {client: two, match: '\$COM1,\d+,\d+\.\d\d,(0123456789){8}\*..\r\n', within: 450ms}
  - {client: two, match: '\$COM1,\d+,\d+\.\d\d,01234\*..\r\n', not_before: 250ms, within: 1s}
  - {client: one, silence: 100ms}
