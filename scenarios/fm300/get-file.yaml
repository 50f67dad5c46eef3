title: GET FILE sends a data file, and no other
checks: [fm300.command.get_file, fm300.error.550, fm300.error.553]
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
    send: "get file 9912201611.FMD\r\n\r\n"
    expect: "200 OK\r\nfile\r\nname 9912201611.fmd\r\nlength 102\r\nsn em1234\r\nlongitude 77d 53' west\r\nlatitude 38d 5' north\r\ncoord 1\r\n36514.674988, 29992,-13198,  4958\r\n\r\n"
  - {client: user, send: "get file 0101010101.fmd\r\n\r\n", expect: "550 file not found\r\n\r\n"}
  - {client: user, send: "get file notes.txt\r\n\r\n", expect: "553 file name not allowed\r\n\r\n"}
  - {client: user, send: "get file EVENTLOG.001\r\n\r\n", expect: "553 file name not allowed\r\n\r\n"}
  - {client: user, send: "get file ../server/9912201611.fmd\r\n\r\n", expect: "553 file name not allowed\r\n\r\n"}
  - {client: user, send: "get file 991220161.fmd\r\n\r\n", expect: "553 file name not allowed\r\n\r\n"}
  - {client: user, send: "get file *.fmd\r\n\r\n", expect: "553 file name not allowed\r\n\r\n"}
  - {client: user, send: "dir ../*\r\n\r\n", expect: "553 file name not allowed\r\n\r\n"}
