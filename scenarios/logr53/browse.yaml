title: Blocks and records are paged in hex
checks: [logr53.browse]
devices:
  buoy: {type: logr53, card_type: pcmcia, history: 2m}
clients:
  user: {connect: buoy}
steps:
  - {client: user, send: "#STOP\r", expect: "Sampling STOPPED\r\n"}
  - {client: user, send: "#FB\r", expect: "Start block # -> "}
  - {client: user, send: "257\r\n", match: '\r\n0B3B01011A0000[0-9A-F]{50}\r\n[0-9A-F]{60}A5A5\r\n([0-9A-F]{64}\r\n){14}'}
  - {client: user, silence: 300ms}
  - {client: user, send: " ", match: '\r\n(F{64}\r\n){16}'}
  - {client: user, send: "X", expect: "\r\n"}
  - {client: user, send: "#FR\r", expect: "Start record # -> "}
  - {client: user, send: "\r", match: '\r\n0B3B01011A0000[0-9A-F]{110}A5A5\r\n'}
  - {client: user, send: "\r", match: '\r\n0C0001011A0001[0-9A-F]{110}A5A5\r\n'}
  - {client: user, send: "X#A\r", expect: "\r\nLAD01\r\n"}
