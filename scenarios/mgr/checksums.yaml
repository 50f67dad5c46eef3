title: Damaged readings are refused, and a console without checksums is still read
checks: [mgr.reading.checked]
world:
  site: {dipoles: []}
devices:
  checked: {type: grad601, noise: 0}
  plain: {type: grad601, noise: 0, checksum: false}
hosts:
  logger: {type: mgr, consoles: [checked, plain]}
faults:
  # A sentence has 20 bytes. The fifth gets another left value, and the eighth loses its *.
  - {fault: bitflip, device: checked, direction: out, offset: 89, bit: 0}
  - {fault: drop, device: checked, direction: out, offset: 155}
steps:
  - {wait: 1.5s}
  - {decode: logger/survey.mgr, every: {value: 0}}
  - {decode: logger/survey.mgr, where: {console: 1, sensor: 1}, rows: [11, 14]}
  - {decode: logger/survey.mgr, where: {console: 2, sensor: 1}, rows: [13, 16]}
  - {audit: logger}
