title: Lost records, a clock slip and a stale frame are told apart
checks: [maccs.decode.timing]
devices:
  mag: {type: maccs, station: CH}
hosts:
  station: {type: maccs, device: mag}
steps:
  - {wait: 1.5s}
  - {fault: silence, device: mag, duration: 1s}
  - {wait: 2s}
  - {decode: "station/*", records: 2, problems: [lost_records]}
  - {fault: stale_frame, device: mag, duration: 2s}
  - {wait: 3s}
  - {decode: "station/*", records: 5, problems: [lost_records, stale_frame]}
  - {fault: clock_drift, device: mag, ppm: 400000, duration: 1s}
  - {fault: clock_drift, device: mag, ppm: -400000, at: 2s, duration: 1s}
  - {wait: 5s}
  - {decode: "station/*", records: 10, problems: [lost_records, stale_frame, clock_slip, clock_catch_up]}
