title: Start-up ends at sequence 255, the sequence wraps, and a power cut begins again
checks: [maccs.startup]
devices:
  mag: {type: maccs, station: CH, uptime: 252s}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 5.5s}
  - {decode: "station/*", first: {sequence: 253}, last: {sequence: 1, initialising: false}, records: 5}
  - {decode: "station/*", where: {initialising: true}, last: {sequence: 254}}
  - {decode: "station/*", where: {sequence: 0}, rows: 2}
  - {fault: power_cycle, device: mag, duration: 2s}
  - {wait: 3s}
  - {decode: "station/*", last: {sequence: 1, initialising: true}, problems: [lost_records]}
