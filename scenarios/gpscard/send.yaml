title: Text and bytes out of the other port
checks: [gpscard.send]
devices:
  gps: {type: gpscard}
clients:
  one: {connect: gps.com1}
  two: {connect: gps.com2}
steps:
  - {client: one, send: "send com2 Hello, modem\r\n", expect: "Com1>\r\n"}
  - {client: one, send: "sendhex com2 00ff 0D\r\n", expect: "Com1>\r\n"}
  - {client: one, send: "sendhex com2 abc\r\n", expect: "Argument Must Be Hexadecimal (0-9,A-F) Pairs\nCom1>\r\n"}
  - {client: two, expect: "Hello, modem\r\n\x00\xff\r", silence: 200ms}
