title: Two CANs or a long silence end a transfer
checks: [logr53.xmode.protocol]
devices:
  buoy: {type: logr53, dump_timeout: 2s}
clients:
  user: {connect: buoy}
steps:
  - {client: user, send: "#STOP\r", expect: "Sampling STOPPED\r\n"}
  - {client: user, send: "#XMODE\r", expect: "Start sector # (322 is first, 0 aborts) -> "}
  - {client: user, send: "322\r", expect: "\r\nNumber of sectors (1 to 2048, default is 512) -> "}
  - {client: user, send: "1\r", expect: "\r\nSet terminal speed for 38400 then hit any key\r\n"}
  - {client: user, baud: 38400, send: " ", silence: 200ms}
  - {client: user, send: "\x15", match: '\x01\x01\xfe\xff{128}\x80'}
  - {client: user, send: "\x18\x18", silence: 200ms}
  - {client: user, baud: 9600}
  - {client: user, send: "#XMODE\r", expect: "Start sector # (322 is first, 0 aborts) -> "}
  - {client: user, send: "322\r", expect: "\r\nNumber of sectors (1 to 2048, default is 512) -> "}
  - {client: user, send: "1\r", expect: "\r\nSet terminal speed for 38400 then hit any key\r\n"}
  - {client: user, baud: 38400, send: " ", silence: 200ms}
  - {client: user, send: "\x15", match: '\x01\x01\xfe\xff{128}\x80\x18\x18', not_before: 2s}
  - {client: user, baud: 9600, send: "#A\r", expect: "LAD01\r\n"}
