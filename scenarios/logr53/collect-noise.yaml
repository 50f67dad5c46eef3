title: Damaged blocks are asked for again
checks: [logr53.collect.exact]
devices:
  buoy: {type: logr53, history: 1h}
hosts:
  laptop: {type: logr53, device: buoy}
steps:
  - {fault: bitflip, device: buoy, direction: out, offset: 1000}
  - {fault: drop, device: buoy, direction: out, offset: 2000}
  - {fault: insert, device: buoy, direction: out, offset: 3000, text: "\x04"}
  - {finish: laptop, says: "asked for again: 3"}
  - {audit: laptop}
