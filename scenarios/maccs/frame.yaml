title: A frame of 83 bytes leaves each second, whatever is sent to it
checks: [maccs.frame, maccs.frame.8hz]
devices:
  mag: {type: maccs, field: [6973.75, 419, 51890.35], uptime: 350s}
clients:
  host: {connect: mag}
steps:
  - client: host
    expect_hex: 01 53 00 00 5f 00 00 00 00
    not_before: 0.9s
  - {client: host, expect_hex: 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de}
  - {client: host, expect_hex: 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de}
  - {client: host, expect_hex: 0d 04}
  - {client: host, send: "?\r\n", silence: 0.5s}
  - {client: host, match: '(?s)\x01\x53\x00\x00\x60.{76}\x32\x04', within: 1s}
