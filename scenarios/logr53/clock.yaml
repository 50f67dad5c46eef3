title: The clock is set only while sampling is stopped
checks: [logr53.clock]
devices:
  buoy: {type: logr53}
clients:
  user: {connect: buoy}
steps:
  - {client: user, send: "#CLOCK\r", match: '2026/01/01  12:00:0\d\r\n'}
  - {client: user, send: "#CLOCK=2013/05/21 13:55:51\r", expect: "??\r\n"}
  - {client: user, send: "#STOP\r", expect: "Sampling STOPPED\r\n"}
  - {client: user, send: "#CLOCK=2013/02/30 13:55:51\r", expect: "??\r\n"}
  - {client: user, send: "#CLOCK=2013/05/21 13:55:51\r", expect: "2013/05/21  13:55:51\r\n"}
  - {wait: 2s}
  - {client: user, send: "#CLOCK\r", match: '2013/05/21  13:55:5[34]\r\n'}
