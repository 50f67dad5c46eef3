title: The server says who and where it is
checks:
  - fm300.greeting
  - fm300.command.id
  - fm300.command.location
  - fm300.command.sn
  - fm300.command.caldue
  - fm300.command.coord
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, coord: polar, id: sam.meda.com, sn: em1234, caldue: 2027-03-01,
           longitude: "77d 5' west", latitude: "38d 53' north"}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: "id\r\n\r\n", expect: "200 OK\r\nid sam.meda.com\r\n\r\n"}
  - {client: user, send: "location\r\n\r\n", expect: "200 OK\r\nlocation 77d 5' west,38d 53' north\r\n\r\n"}
  - {client: user, send: "sn\r\n\r\n", expect: "200 OK\r\nsn em1234\r\n\r\n"}
  - {client: user, send: "caldue\r\n\r\n", expect: "200 OK\r\ncaldue 2027-03-01\r\n\r\n"}
  - {client: user, send: "coord\r\n\r\n", expect: "200 OK\r\ncoord 1\r\n\r\n"}
