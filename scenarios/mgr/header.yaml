title: A file begins with its header, a line header, a timer reset and X$STARTED
checks: [mgr.header, mgr.line, mgr.timer]
start: 2014-08-22T16:17:03Z
devices:
  dual: {type: grad601}
  single: {type: grad601, sensors: 1}
  gps: {type: gpscard}
hosts:
  logger:
    type: mgr
    consoles: [dual, single]
    sensors: [2, 1]
    gps: gps
    output: 082212A.mgr
    gps_x: 1.61
    gps_y: 0.5
    spacing: 0.46
    gap: 0.75
    line: "3.00"
    station: -137
    direction: E
    increment: 1
    utc_offset: -4
steps:
  - {stop: logger}
  - file: logger/082212A.mgr
    contains: '\AMLG601  W106GPS0 0 20 {5}\nH 082212A   210000   000  \nG  1\.610  0\.500200 11 {5}\n(G {25}\n){2}G  0\.460  0\.750 {11}\nL'
  - file: logger/082212A.mgr
    contains: '\nL3\.00 {21}\nB    -137\.00 {14}\nAE {12}1\.000 {7}\nZ22082014 12:17:0\d {8}\n\*12:17:0\d\.\d{3}[ \d]{13}\nX\$STARTED[ \d]{17}\n'
  - {file: logger/082212A.mgr, contains: '\A([^\r\n]{26}\n)+\Z'}
