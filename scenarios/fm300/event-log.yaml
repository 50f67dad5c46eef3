title: The event log has a dated line for each event
checks: [fm300.eventlog.name, fm300.eventlog.lines]
start: 2000-01-02T17:40:19Z
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - client: user
    send: "get sample\r\n\r\n"
    match: '200 OK\r\nsample\r\ncoord 0\r\n\d{5}\.\d{6},  20000,  -1500,  45000\r\n\r\n'
  - {client: user, send: "x\x0bSun, 02 Jan\x1b[2J\r\n\r\n", expect: "400 syntax error\r\n\r\n"}
  - {client: user, open: false}
  - {wait: 1s}
  - {file: server/EVENTLOG.002, contains: '\A(Sun, 02 Jan, 2000 17:40:\d\d GMT [ -~]+\r\n)+\Z'}
  - file: server/EVENTLOG.002
    contains: '(?s)created new event log file: .*started the server.*created new data log file'
  - file: server/EVENTLOG.002
    contains: '(?s)127.0.0.1 connected\r.*127.0.0.1 get sample\r.*127.0.0.1 connection lost\r'
