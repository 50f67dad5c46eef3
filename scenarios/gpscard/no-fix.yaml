title: A cold start, a fix, its loss and its return
checks: [gpscard.no-fix]
devices:
  gps: {type: gpscard, cold_start: 2s}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "log gprmc\r\n", skip_to: '\$', expect: "GPRMC,,V,,,,,,,,,*31\r\n"}
  - {client: one, send: "log posa\r\n", skip_to: '\$', match: 'POSA,0,[01]\.\d0,0\.00000000,.*,1\*'}
  - {wait: 2s}
  - {client: one, send: "log gpgga\r\n", skip_to: '\$', match: 'GPGGA,\d{6}\.\d0,385.*,W,1,'}
  - {fault: no_fix, satellites: 2}
  - {client: one, send: "log gpgga\r\n", skip_to: '\$', match: 'GPGGA,\d{6}\.\d0,,,,,0,02,'}
  - {client: one, send: "log posa\r\n", skip_to: '\$', match: 'POSA,\d+,[\d.]+,38\.883.*,1\*'}
  - {repair: gps}
  - {client: one, send: "log gpgsa\r\n", skip_to: '\$', expect: "GPGSA,M,3,"}
