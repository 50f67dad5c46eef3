title: Raw logs come from a recording
checks: [gpscard.replay]
files:
  raw.gps: |
    $UTCA,-2.235174179077148E-008,-1.243449787580175E-014,32768,745,755,9,10,5*37
    $ALMA,31,4.90665E-003,32768,745,-8.0460E-009,3.05762855E+000,6.14527459E-001,1.69958217E+000,6.67572E-006,3.63797E-012,1.45861888E-004,2.65593876E+007,9.61664E-001,1,0,0*13
devices:
  gps: {type: gpscard, replay: raw.gps}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "log alma\r\n", match: 'Com1>\r\n\$UTCA,.*?\*37\r\n\$ALMA,31,.*?\*13\r\n'}
  - {client: one, send: "log almb onnew\r\n", match: 'Com1>\r\n\xaaD\x11[\s\S]\x11[\s\S]{47}\xaaD\x11[\s\S]\x12[\s\S]{115}', silence: 1s}
