title: A console sends what its sensors find over a dipole
checks: [grad601.sentence, grad601.framing, grad601.site]
world:
  route: {path: [[0, 0]]}
  # Straight above a vertical dipole the field is 200 nT / r^3: 200 nT at 1 m, and 25 nT at 2 m.
  site: {dipoles: [{east: 0, north: 0, depth: 0.7, moment: 1, inclination: 90}]}
devices:
  dual: {type: grad601, noise: 0, spacing: 40, across: 20}
  single: {type: grad601, noise: 0, sensors: 1}
clients:
  a: {connect: dual}
  b: {connect: single}
steps:
  - {client: a, skip_to: '\n', expect: "$PBAR, 175,   0*02\r\n"}
  - {client: b, skip_to: '\n', expect: "$PBAR, 175*3E\r\n"}
