title: The dump survives a crash and a power cut
checks: [logr53.collect.resume]
devices:
  buoy: {type: logr53, history: 4h}
hosts:
  laptop: {type: logr53, device: buoy}
steps:
  - {wait: 2s}
  - {fault: crash, host: laptop}
  - {file: "laptop/*", names: [card.dat.part]}
  - {repair: laptop}
  - {wait: 5s}
  - {fault: power_cycle, device: buoy}
  - {finish: laptop, says: fell silent}
  - {decode: laptop/card.dat, records: 240, interval: 1m}
  - {audit: laptop}
