title: A sector is dumped at 38400 baud, and a refused block comes again
checks: [logr53.xmode.dialogue, logr53.xmode.protocol]
devices:
  buoy: {type: logr53, history: 2m}
clients:
  user: {connect: buoy}
steps:
  - {client: user, send: "#STOP\r", expect: "Sampling STOPPED\r\n"}
  - {client: user, send: "#XMODE\r0\r", expect: "Start sector # (322 is first, 0 aborts) -> \r\n"}
  - {client: user, send: "#XMODE\r", expect: "Start sector # (322 is first, 0 aborts) -> "}
  - {client: user, send: "322\r", expect: "\r\nNumber of sectors (1 to 2048, default is 512) -> "}
  - {client: user, send: "1\r", expect: "\r\nSet terminal speed for 38400 then hit any key\r\n"}
  - {client: user, baud: 38400, send: " ", silence: 200ms}
  - {client: user, send: "C", match: '(?s)\x01\x01\xfe\x0b\x3b.{60}\xa5\xa5.{62}\xa5\xa5..'}
  - {client: user, send: "\x15", match: '(?s)\x01\x01\xfe\x0b\x3b.{128}'}
  - {client: user, send: "\x06", match: '\x01\x02\xfd\xff{128}\xed\xa9'}
  - {client: user, send: "\x06", match: '\x01\x03\xfc\xff{128}\xed\xa9'}
  - {client: user, send: "\x06", match: '\x01\x04\xfb\xff{128}\xed\xa9'}
  - {client: user, send: "\x06", expect: "\x04"}
  - {client: user, send: "\x06", silence: 200ms}
  - {client: user, baud: 9600, send: "#A\r", expect: "LAD01\r\n"}
