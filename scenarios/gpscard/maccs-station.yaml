title: A MACCS station takes its GPS status from the card
checks: [gpscard.maccs]
devices:
  mag: {type: maccs}
  gps: {type: gpscard, cold_start: 2s, startup: [log com1 gpgga ontime 1, log com1 posb ontime 1]}
hosts:
  station: {type: maccs, device: mag, gps: gps.com1, station: CH}
steps:
  - {wait: 5.5s}
  - {decode: station/*.2hz, first: {gps_fix: 0}, last: {gps_fix: 1, satellites: [6, 12]}}
  - {fault: no_fix, device: gps, satellites: 3}
  - {wait: 3s}
  - {decode: station/*.2hz, last: {gps_fix: 0, satellites: 3}}
  - {repair: gps}
  - {wait: 3s}
  - {decode: station/*.2hz, last: {gps_fix: 1, satellites: [6, 12]}}
  - {audit: station}
