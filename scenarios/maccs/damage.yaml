title: The decoder reads past damage, among samples that look like the start of a frame
checks: [maccs.decode.damage]
steps:
  - write: day
    hex: 14 14 04 06 00 00 00 02 0a 01 1d 00 00 5f 00 00 00 00 04 01 1d 00 01 1d 1f ab de 04 01 1d 00 01 1d 1f ab de 43 04
  # A byte is missing.
  - write: day
    hex: 14 14 04 06 00 00 01 02 0a 01 1d 00 00 60 00 00 00 00 04 01 1d 00 01 1d ab de 04 01 1d 00 01 1d 1f ab de 7c 04
  - write: day
    hex: 14 14 04 06 00 00 02 02 0a 01 1d 00 00 61 00 00 00 00 04 01 1d 00 01 1d 1f ab de 04 01 1d 00 01 1d 1f ab de 7d 04
  # A bit is flipped.
  - write: day
    hex: 14 14 04 06 00 00 03 02 0a 01 1d 00 00 62 00 00 00 00 04 01 1d 00 01 1d 1f ab df 04 01 1d 00 01 1d 1f ab de 7e 04
  - write: day
    hex: 14 14 04 06 00 00 04 02 0a 01 1d 00 00 63 00 00 00 00 04 01 1d 00 01 1d 1f ab de 04 01 1d 00 01 1d 1f ab de 7f 04
  - {decode: day, records: 3, problems: [bad_trailer, bad_checksum], last: {sequence: 99}}
