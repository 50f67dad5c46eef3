title: Records wait while the disk is full
checks: [mgr.durable]
devices:
  grad: {type: grad601}
hosts:
  logger: {type: mgr, consoles: [grad]}
steps:
  - {wait: 0.5s}
  - {fault: disk_full, host: logger, room: 40, duration: 1.2s}
  - {wait: 1s}
  - {file: logger/survey.mgr, contains: '\A([^\n]{26}\n)+\Z'}
  - {decode: logger/survey.mgr, counts: {reading: [4, 8]}}
  - {wait: 1.5s}
  - {decode: logger/survey.mgr, counts: {reading: [28, 33]}}
  - {audit: logger}
