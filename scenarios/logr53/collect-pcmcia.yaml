title: A PCMCIA card is saved whole
checks: [logr53.xmode.pcmcia]
devices:
  buoy: {type: logr53, card_type: pcmcia, capacity: 132096, history: 10m, pacing: false}
hosts:
  laptop: {type: logr53, device: buoy, output: card.img}
steps:
  - {finish: laptop}
  - {file: laptop/card.img, size: 132096}
  - {decode: laptop/card.img, records: 10, truth: buoy, tolerance: 0.1}
  - {audit: laptop}
