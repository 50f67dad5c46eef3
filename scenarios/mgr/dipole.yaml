title: Four consoles and a GPSCard put a buried dipole where it lies
checks: [mgr.position.gps, grad601.site]
world:
  route: {survey: {lines: 2, length: 8, spacing: 4}, speed: 1.5}
  site: {dipoles: [{east: 5.2, north: 3.3, depth: 0.6, moment: 2}]}
devices:
  one: {type: grad601, across: -1.5, along: -1}
  two: {type: grad601, across: -0.5, along: -1}
  three: {type: grad601, across: 0.5, along: -1}
  four: {type: grad601, across: 1.5, along: -1}
  gps: {type: gpscard, startup: ["log com1 gpgga ontime 1"], noise: 0.02}
hosts:
  logger: {type: mgr, consoles: [one, two, three, four], gps: gps, gps_y: 1}
steps:
  - {wait: 13.5s}
  - {stop: logger}
  - {decode: logger/survey.mgr, peak: {column: value, near: [5.2, 3.3], within: 0.5}}
  - {audit: logger}
