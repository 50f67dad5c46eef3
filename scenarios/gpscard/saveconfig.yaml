title: What survives a reset and a power cut
checks: [gpscard.saveconfig]
devices:
  gps: {type: gpscard}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "log mkta onnew\r\nsaveconfig\r\nlog mkpa onnew\r\nreset\r\n", match: '(Com1>\r\n){4}', silence: 200ms}
  - {do: mark}
  - {client: one, match: '\$MKTA,.*?\n', silence: 300ms}
  - {fault: power_cycle, duration: 200ms}
  - {wait: 500ms}
  - {do: mark}
  - {client: one, match: '\$MKTA,.*?\n', silence: 300ms}
  - {client: one, send: "creset\r\nreset\r\n", match: '(Com1>\r\n){2}'}
  - {do: mark}
  - {client: one, silence: 300ms}
