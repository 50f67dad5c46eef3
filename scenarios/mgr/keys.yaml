title: The operator's keys become records
checks: [mgr.comment, mgr.station, mgr.pause, mgr.line, mgr.timer]
devices:
  grad: {type: grad601}
hosts:
  logger: {type: mgr, consoles: [grad]}
steps:
  - {wait: 0.5s}
  - {do: comment, text: wire fence to the left}
  - {do: station, station: 12.5}
  - {wait: 0.5s}
  - {do: pause}
  - {wait: 1s}
  - {do: line, station: 20}
  - {do: resume}
  - {wait: 0.5s}
  - {file: logger/survey.mgr, contains: '\nCwire fence [ \d]{14}\nCto the left[ \d]{14}\nS      12\.50[ \d]{14}\n'}
  - {file: logger/survey.mgr, contains: '\nX\$PAUSED[ \d]{18}\nL1 {24}\nB      20\.00 +\nAS +-0\.100 +\nZ.*\n\*.*\nX\$STARTED'}
  - {decode: logger/survey.mgr, where: {comment: wire fence to the left}, rows: 1, first: {station: 12.5}}
  - {decode: logger/survey.mgr, where: {line: "1"}, first: {station: 20}, counts: {line: 2, timer: 2, event: 3}}
  - {audit: logger}
