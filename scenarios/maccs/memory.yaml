title: ROM and RAM errors show in the housekeeping byte
checks: [maccs.memory]
devices:
  mag: {type: maccs, field: [6973.75, -419, 51890.35]}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 0.5s}
  - {fault: rom_error, device: mag, duration: 1s}
  - {fault: ram_error, device: mag, at: 1s, duration: 1s}
  - {fault: ram_error, device: mag, at: 2s, duration: 1s, bank: inactive}
  - {wait: 4s}
  - {decode: "station/*", where: {rom_error: true}, rows: 2, every: {sequence: 1}}
  - {decode: "station/*", where: {active_ram_error: true}, rows: 2, every: {sequence: 2}}
  - {decode: "station/*", where: {inactive_ram_error: true}, rows: 2, every: {sequence: 3}}
