title: A replayed archive is stored again as it was, but for the GPS status
checks: [maccs.replay]
start: 2020-04-06T00:00:00Z
files:
  CH20097.2hz: "\x14\x14\x04\x06\x00\x00\x00\x02\x0a\x01\x1d\x00\x00\x5f\x00\x00\x00\x00\x04\
    \x41\xa6\x00\x41\x78\x1f\xab\xde\x04\x41\xa8\x00\x41\x78\x1f\xab\xe0\x73\x04\
    \x14\x14\x04\x06\x00\x00\x01\x02\x0a\x01\x1d\x00\x00\x60\x00\x00\x00\x00\x04\
    \x41\xa8\x00\x41\x78\x1f\xab\xe0\x04\x41\xa6\x00\x41\x78\x1f\xab\xde\x4c\x04\
    \x14\x14\x04\x06\x00\x00\x03\x02\x0a\x01\x1d\x00\x00\x62\x00\x00\x00\x00\x04\
    \x41\xa6\x00\x41\x78\x1f\xab\xde\x04\x41\xa6\x00\x41\x78\x1f\xab\xde\x7e\x04"
devices:
  mag: {type: maccs, replay: CH20097.2hz}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 5.5s}
  - file: station/CH20097.2hz
    equals_hex: >-
      14 14 04 06 00 00 00 00 00 01 1d 00 00 5f 00 00 00 00 04 41 a6 00 41 78 1f ab de 04 41 a8 00 41 78 1f ab e0 73 04
      14 14 04 06 00 00 01 00 00 01 1d 00 00 60 00 00 00 00 04 41 a8 00 41 78 1f ab e0 04 41 a6 00 41 78 1f ab de 4c 04
      14 14 04 06 00 00 03 00 00 01 1d 00 00 62 00 00 00 00 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 7e 04
