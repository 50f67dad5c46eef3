title: A data file has the manual's name, header and rows
checks: [fm300.file.name, fm300.file.header, fm300.file.rows]
start: 1999-12-20T16:11:59Z
devices:
  mag: {type: fvm400, field: [-13007.0, -14455.9, 22833.3]}
hosts:
  server: {type: fm300, device: mag, coord: polar, interval: 10, sn: em1234,
           longitude: "77d 53' west", latitude: "38d 5' north"}
steps:
  - {wait: 25s}
  - file: server/9912201611.fmd
    equals: "sn em1234\r\nlongitude 77d 53' west\r\nlatitude 38d 5' north\r\ncoord 1\r\n36514.674988, 29992,-13198,  4958\r\n36514.675104, 29992,-13198,  4958\r\n36514.675220, 29992,-13198,  4958\r\n"
