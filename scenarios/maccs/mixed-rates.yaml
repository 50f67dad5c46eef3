title: Records of 2 Hz and 8 Hz may follow each other
checks: [maccs.decode.length, maccs.frame]
steps:
  # The first record of Coral Harbour's 2020-04-06.
  - write: day
    hex: 14 14 04 06 00 00 00 02 0a 01 1d 00 00 5f 00 00 00 00 04 41 a6 00 41 78 1f ab de 04 41 a8 00 41 78 1f ab e0 73 04
  - {write: day, hex: 14 14 04 06 00 00 01 02 0a 01 53 00 00 60 00 00 00 00 04 41 a6 00 41 78 1f ab de 04 41}
  - {write: day, hex: a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 04 41 a6 00}
  - {write: day, hex: 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78 1f ab de 04 41 a6 00 41 78}
  - {write: day, hex: 1f ab de 32 04}
  - write: day
    hex: 14 14 04 06 00 00 02 02 0a 01 1d 00 00 61 00 00 00 00 04 41 a6 00 41 78 1f ab de 04 41 a8 00 41 78 1f ab e0 4d 04
  - decode: day
    counts: {2hz: 2, 8hz: 1}
    rows: 12
    first: {time: "2020-04-06T00:00:00.250Z", x_nt: 6973.75, y_nt: 419, z_nt: 51890.35, gps_fix: 2, satellites: 10}
    last: {time: "2020-04-06T00:00:02.750Z", x_nt: 6973.8, z_nt: 51890.4, sequence: 97}
