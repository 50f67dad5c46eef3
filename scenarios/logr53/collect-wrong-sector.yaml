title: A damaged digit in the start sector does not shift the file
checks: [logr53.collect.exact]
faults:
  # After #STOP, #FS twice and #XMODE, this turns 322 into 323.
  - {fault: bitflip, device: buoy, direction: in, offset: 23, bit: 0}
devices:
  buoy: {type: logr53, history: 20m}
hosts:
  laptop: {type: logr53, device: buoy}
steps:
  - {finish: laptop, says: do not end where}
  - {decode: laptop/card.dat, records: 20, first: {record: 0}}
  - {audit: laptop}
