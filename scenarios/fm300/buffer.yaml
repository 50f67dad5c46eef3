title: GET BUFFER returns the newest samples, oldest first
checks: [fm300.command.get_buffer]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, coord: polar, interval: 10, buffer_size: 3}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {wait: 5s}
  - client: user
    send: "get buffer\r\n\r\n"
    expect: "200 OK\r\nbuffer\r\ncoord 1\r\ninterval 10\r\nsamples 1\r\n46023.500000, 49267,  -429,  6598\r\n\r\n"
  - {wait: 30s}
  - client: user
    send: "get buffer\r\n\r\n"
    expect: "200 OK\r\nbuffer\r\ncoord 1\r\ninterval 10\r\nsamples 3\r\n46023.500116, 49267,  -429,  6598\r\n46023.500231, 49267,  -429,  6598\r\n46023.500347, 49267,  -429,  6598\r\n\r\n"
