title: A fixed position
checks: [gpscard.fix]
devices:
  gps: {type: gpscard, noise: 0}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "fix position 51.5 -114.25 1000\r\nlog gpgll\r\n", skip_to: 'GPGLL', expect: ",5130.0000000,N,11415.0000000,W,"}
  - {client: one, send: "log rvsa\r\n", skip_to: 'RVSA', match: '.*,010B00FF\*'}
  - {client: one, send: "unfix\r\nlog posa\r\n", skip_to: 'POSA', match: '.*,38\.88333300,-77\.08333300,60\.000,'}
