title: Nine consoles are told apart by their bytes
checks: [mgr.consoles, mgr.reading]
world:
  route: {path: [[0, 0]]}
  site: {dipoles: [{east: 0, north: 0, depth: 0.7, moment: 1, inclination: 90}]}
devices:
  c: {type: grad601, copies: 8, noise: 0, across: 50}
  last: {type: grad601, noise: 0, sensors: 1}
hosts:
  logger: {type: mgr, consoles: [c1, c2, c3, c4, c5, c6, c7, c8, last], sensors: [2, 2, 2, 2, 2, 2, 2, 2, 1]}
steps:
  - {wait: 0.6s}
  - file: logger/survey.mgr
    contains: '(?s)\A(?=.*\nT\$)(?=.*\nt\$)(?=.*\n\xd4\$)(?=.*\n\xf4\$)(?=.*\n\x14\$)(?=.*\n\x97\$)(?=.*\n\xa8\$)(?=.*\n\xb9\$)'
  - {file: logger/survey.mgr, contains: '\n<\$PBAR, 175, {11}[ \d]{2}\d\n'}
  - {decode: logger/survey.mgr, where: {console: 9}, every: {sensor: 1, value: 175}}
  - {decode: logger/survey.mgr, where: {console: 5, sensor: 2}, every: {value: 0}}
  - {audit: logger}
