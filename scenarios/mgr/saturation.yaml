title: Iron just under a sensor drives it to full scale
checks: [grad601.saturation]
world:
  route: {path: [[0, 0]]}
  site:
    dipoles:
      - {east: -2, north: 0, depth: 0.1, moment: 5, inclination: 90}
      - {east: 2, north: 0, depth: 0.1, moment: 5, inclination: -90}
devices:
  grad: {type: grad601, spacing: 4}
clients:
  user: {connect: grad}
steps:
  - {client: user, skip_to: '\n', expect: "$PBAR, 999,-999*0C\r\n"}
