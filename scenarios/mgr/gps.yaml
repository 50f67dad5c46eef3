title: GPS sentences are stored in pieces, and marked when their checksum is bad
checks: [mgr.gps.pieces, mgr.gps.checksum]
devices:
  grad: {type: grad601, rate: 2}
  gps: {type: gpscard}
hosts:
  logger: {type: mgr, consoles: [grad], gps: gps, gps_command: log com1 gpgga ontime 1}
steps:
  - {wait: 1.5s}
  - {file: logger/survey.mgr, contains: '\n@\$GPGGA,.{18}\n(#.{25}\n){2,3}!    0[ \d]{20}\n', lacks: '\n[?"]'}
  - {fault: bitflip, device: gps, port: com1, direction: out, offset: 9, bit: 0}
  - {wait: 2s}
  - {file: logger/survey.mgr, contains: '\n\?\$GPGGA,.{18}\n(".{25}\n){2,3}![ \d]{25}\n'}
  - {decode: logger/survey.mgr, problems: [bad_checksum], counts: {gps: [2, 5], bad_gps: 1}}
  - {audit: logger}
