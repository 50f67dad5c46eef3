title: Every form of log follows the route
checks: [gpscard.route]
world:
  route: {path: [[0, 0], [300, 400], [600, 0]], speed: 10, loop: true}
devices:
  gps: {type: gpscard, noise: 0}
hosts:
  logger:
    type: gpscard
    device: gps.com1
    commands: [log gprmc ontime 1, log gpgga ontime 1, log ggab ontime 1, log posa ontime 1, log posb ontime 1, log sphb ontime 1]
steps:
  - {wait: 5s}
  - decode: logger/gpscard.gps
    counts: {GPRMC: [4, 7], GPGGA: [4, 7], GGAB: [4, 7], POSA: [4, 7], POSB: [4, 7], SPHB: [4, 7]}
    truth: gps
    tolerance: {latitude: 1.0e-8, longitude: 1.0e-8, height_m: 0.001, speed_m_s: 0.001, track_deg: 0.001}
