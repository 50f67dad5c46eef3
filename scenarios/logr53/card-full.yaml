title: A full or missing card stores nothing, and says so
checks: [logr53.card.unavailable]
start: 2026-01-01T12:00:58Z
devices:
  buoy: {type: logr53, card: card.dat, history: 8m, capacity: 165376}
clients:
  user: {connect: buoy}
steps:
  - {wait: 3s}
  - {file: card.dat, size: 512}
  - {client: user, send: "#FS\r", expect: "Compact Flash Card present - Compact Flash FULL!\r\n"}
  - {client: user, skip_to: '\n0 bytes free\r\r\n'}
  - {fault: card_missing, device: buoy}
  - {client: user, send: "#FS\r", expect: "Compact Flash Card missing\r\n"}
  - {client: user, send: "#D\r", match: '[-\d. ]{91}\r\n'}
