title: A restart appends, also after a crash that tore a record
checks: [mgr.append, mgr.durable]
devices:
  grad: {type: grad601}
hosts:
  logger: {type: mgr, consoles: [grad]}
steps:
  - {wait: 0.5s}
  - {stop: logger}
  - {start: logger}
  - {wait: 0.5s}
  - {file: logger/survey.mgr, contains: '\nX\$PAUSED.*\nrLG601  W106GRD0 0 20 {5}\nH.*\n(G.*\n){4}L1 '}
  - {audit: logger}
  - {fault: crash, host: logger}
  - {write: logger/survey.mgr, text: "T$PBAR,  12,  34     1"}
  - {repair: logger}
  - {wait: 0.5s}
  - {file: logger/survey.mgr, contains: '\A([^\n]{26}\n)+\Z'}
  - {decode: logger/survey.mgr, problems: [bad_record], counts: {header: 1, append: 2}, last: {line: "2"}}
