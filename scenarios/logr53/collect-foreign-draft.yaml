title: What another card left unfinished is not continued
checks: [logr53.collect.exact]
files:
  laptop/card.dat.part: the beginning of some other card
devices:
  buoy: {type: logr53, history: 20m}
hosts:
  laptop: {type: logr53, device: buoy}
steps:
  - {finish: laptop, says: does not continue what is stored}
  - {decode: laptop/card.dat, records: 20}
  - {audit: laptop}
