title: Sentences that are all cut short do not pass for those of a console without checksums
checks: [mgr.reading.checked]
devices:
  console: {type: grad601, rate: 2}
hosts:
  logger: {type: mgr, consoles: [console]}
faults:
  # Each of the first four keeps only "$PBAR," and its left value.
  - {fault: drop, device: console, direction: out, offset: 10, size: 10}
  - {fault: drop, device: console, direction: out, offset: 20, size: 10}
  - {fault: drop, device: console, direction: out, offset: 30, size: 10}
  - {fault: drop, device: console, direction: out, offset: 40, size: 10}
steps:
  - {wait: 4s}
  - {decode: logger/survey.mgr, counts: {reading: [3, 4]}}
  - {audit: logger}
