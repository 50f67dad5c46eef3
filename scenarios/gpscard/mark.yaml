title: A pulse on the mark input
checks: [gpscard.mark]
devices:
  gps: {type: gpscard}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "log mkta onnew\r\nlog mkpa onnew\r\nlog gpgll onmark\r\n", match: '(Com1>\r\n){3}', silence: 1s}
  - {do: mark}
  - {client: one, match: '\$MKTA,\d+,\d+\.\d{9},.*?\n\$MKPA,\d+,\d+\.\d{9},38\.883.*?\n\$GPGLL,.*?\n', silence: 1s}
