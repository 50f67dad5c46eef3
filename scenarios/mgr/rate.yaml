title: A console sends ten readings a second, whatever it is told
checks: [grad601.rate]
devices:
  grad: {type: grad601}
clients:
  user: {connect: grad}
steps:
  - {client: user, skip_to: '\n'}
  - client: user
    send: "stop\r\n"
    match: '(\$PBAR,[-\d ]{4},[-\d ]{4}\*[0-9A-F]{2}\r\n){20}'
    not_before: 1.8s
    within: 2.2s
