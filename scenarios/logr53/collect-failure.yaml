title: A failed dump keeps the earlier file, and sampling starts again
checks: [logr53.collect.failure, logr53.collect.restart]
devices:
  buoy: {type: logr53, history: 10m, sync: 0}
hosts:
  laptop: {type: logr53, device: buoy}
clients:
  user: {connect: buoy, open: false}
steps:
  - {finish: laptop}
  - {fault: disk_full, host: laptop, room: 300}
  - {start: laptop}
  - {finish: laptop, status: 1, says: No space left on device}
  - {repair: laptop}
  - {fault: card_missing, device: buoy}
  - {start: laptop}
  - {finish: laptop, status: 1, says: the logger has no card}
  - {decode: laptop/card.dat, records: 10}
  - {audit: laptop}
  - {client: user, open: true, send: "#STAT\r", skip_to: 'Sampling ', expect: "GO\r\n"}
