title: DIR lists the data files, and only those
checks: [fm300.command.dir, fm300.command.dir_pattern, fm300.error.404]
files:
  server/9912201611.fmd: "sn em1234\r\nlongitude 77d 53' west\r\nlatitude 38d 5' north\r\ncoord 1\r\n36514.674988, 29992,-13198,  4958\r\n"
  server/2000010417.fmd: "sn em1234\r\nlongitude 77d 53' west\r\nlatitude 38d 5' north\r\ncoord 1\r\n"
  server/notes.txt: "not for clients"
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, log: false}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - client: user
    send: "dir\r\n\r\n"
    expect: "200 OK\r\ndir\r\n2000010417.fmd/67B/Tue, 04 Jan, 2000 17:00:00 GMT\r\n9912201611.fmd/102B/Mon, 20 Dec, 1999 16:11:59 GMT\r\n\r\n"
  - client: user
    send: "dir *\r\n\r\n"
    expect: "200 OK\r\ndir\r\n2000010417.fmd/67B/Tue, 04 Jan, 2000 17:00:00 GMT\r\n9912201611.fmd/102B/Mon, 20 Dec, 1999 16:11:59 GMT\r\n\r\n"
  - client: user
    send: "dir 99??201611.FMD\r\n\r\n"
    expect: "200 OK\r\ndir\r\n9912201611.fmd/102B/Mon, 20 Dec, 1999 16:11:59 GMT\r\n\r\n"
  - client: user
    send: "dir 2000*\r\n\r\n"
    expect: "200 OK\r\ndir\r\n2000010417.fmd/67B/Tue, 04 Jan, 2000 17:00:00 GMT\r\n\r\n"
  - {client: user, send: "dir 01*\r\n\r\n", expect: "404 not found\r\n\r\n"}
  - {client: user, send: "dir notes.txt\r\n\r\n", expect: "404 not found\r\n\r\n"}
