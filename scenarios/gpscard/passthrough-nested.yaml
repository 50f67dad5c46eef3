title: One card's logs, read through another
checks: [gpscard.passthrough.nested]
devices:
  far: {type: gpscard, noise: 0, startup: [log posb ontime 1, log gpgga ontime 1]}
  near: {type: gpscard, startup: [accept com1 none]}
cables:
  wire: {between: [far.com1, near.com1]}
hosts:
  logger: {type: gpscard, device: near.com2, commands: [log com1b onchanged]}
steps:
  - {wait: 5.5s}
  - {decode: logger/gpscard.gps, where: {via: COM1B}, rows: [8, 12], truth: far, tolerance: {latitude: 1.0e-7, height_m: 0.001}}
