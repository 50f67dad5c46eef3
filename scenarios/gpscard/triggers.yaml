title: Each trigger has its own idea of news
checks: [gpscard.log.triggers]
devices:
  gps: {type: gpscard, noise: 0}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "log posa once\r\n", match: 'Com1>\r\n\$POSA,.*?\n', silence: 1s}
  - {client: one, send: "log posa onchanged\r\n", match: 'Com1>\r\n\$POSA,.*?\n', silence: 1s}
  - {client: one, send: "fix height 100\r\n", match: 'Com1>\r\n\$POSA,.*?,100\.000,.*?\n', silence: 1s}
  - {client: one, send: "log posa onnew\r\n", match: 'Com1>\r\n(\$POSA,.*?\n){4}', not_before: 1.4s, within: 3s}
  - {client: one, send: "log posa continuously\r\n", skip_to: 'Com1>\r\n', match: '(\$POSA,.*?\n){15}', within: 2s}
