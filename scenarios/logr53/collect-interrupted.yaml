title: An interrupted collector cancels the transfer and starts sampling again
checks: [logr53.collect.restart]
devices:
  buoy: {type: logr53, history: 6h}
hosts:
  laptop: {type: logr53, device: buoy}
clients:
  user: {connect: buoy, open: false}
steps:
  - {wait: 2s}
  - {stop: laptop}
  - {file: "laptop/*", names: [card.dat.part]}
  - {audit: laptop}
  - {client: user, open: true, send: "#STAT\r", skip_to: 'Sampling ', expect: "GO\r\n"}
