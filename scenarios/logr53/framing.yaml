title: Commands end in CR, and the rest is refused or ignored
checks: [logr53.framing, logr53.refusal, logr53.address]
devices:
  buoy: {type: logr53, address: BUOY7}
clients:
  user: {connect: buoy}
steps:
  - {client: user, send: "#A", silence: 500ms}
  - {client: user, send: "\r", expect: "BUOY7\r\n"}
  - {client: user, send: "#A\r\n#A\r\n", expect: "BUOY7\r\nBUOY7\r\n"}
  - {client: user, send: "\rnoise\r", silence: 500ms}
  - {client: user, send: "#a\r", expect: "??\r\n"}
  - {client: user, send: "#XMODE\r", expect: "??\r\n"}
