title: A lost port and a silent one are marked, and logging goes on
checks: [mgr.break]
devices:
  grad: {type: grad601}
  gps: {type: gpscard}
hosts:
  logger: {type: mgr, consoles: [grad], gps: gps, gps_command: log com1 gpgga ontime 1}
steps:
  - {wait: 0.5s}
  - {fault: unplug, device: grad, duration: 1s}
  - {wait: 1.7s}
  - {file: logger/survey.mgr, contains: '(?s)\nX\$CONN BREAK[ \d]{14}\n.*\nT\$PBAR'}
  - {audit: logger, recovery: 0.7s}
  - {fault: power_cycle, device: gps, duration: 0.5s}
  - {wait: 5.3s}
  - {file: logger/survey.mgr, contains: '(?s)(\nX\$CONN BREAK.*){2}\n@\$GPGGA'}
  - {audit: logger}
