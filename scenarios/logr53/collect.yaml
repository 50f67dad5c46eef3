title: The collector saves the card and starts sampling again
checks: [logr53.collect.exact, logr53.collect.restart]
devices:
  buoy: {type: logr53, history: 61m}
hosts:
  laptop: {type: logr53, device: buoy}
clients:
  user: {connect: buoy, open: false}
steps:
  - {finish: laptop, says: saved 3904 bytes}
  - {decode: laptop/card.dat, records: 61, interval: 1m, truth: buoy, tolerance: 0.1}
  - {file: "laptop/*", names: [card.dat]}
  - {audit: laptop}
  - {client: user, open: true, send: "#STAT\r", skip_to: 'Sampling ', expect: "GO\r\n"}
