title: A held log outlasts UNLOGALL
checks: [gpscard.log.hold]
devices:
  gps: {type: gpscard}
clients:
  one: {connect: gps.com1}
  two: {connect: gps.com2}
steps:
  - {client: one, send: "log com2 spha ontime 0.5 hold\r\nlog com2 posa ontime 0.5\r\nunlogall\r\n", match: '(Com1>\r\n){3}'}
  - {wait: 500ms}
  - {client: two, discard: true, skip_to: '\n', match: '(\$SPHA[^$]*\n){3}'}
  - {client: one, send: "unlog com2 spha\r\n", expect: "Com1>\r\n"}
  - {wait: 300ms}
  - {client: two, discard: true, silence: 1s}
