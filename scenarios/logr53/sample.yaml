title: A replayed sample has the recorded columns, and a failed sensor shows
checks: [logr53.sample, logr53.sensors]
files:
  met.log: "2017/11/14 00:00:56.826 1012.88 74.475 12.26 277.2 24.32 11.89 3.7569 23.3 3.0 8.63 3.7569 12.5\n"
devices:
  buoy: {type: logr53, replay: met.log}
clients:
  user: {connect: buoy}
steps:
  - client: user
    send: "#D\r"
    expect: "1012.88  74.475  12.260  277.2   24.32  11.890  3.7569   23.3    3.00    8.63  3.7569 12.50\r\n"
  - client: user
    send: "#E\r"
    expect: "BPR: 1012.88\r\nHRH:  74.475  12.260\r\nLWR:  277.2\r\nPRC:   24.32\r\nSCT:  11.890  3.7569\r\nSWR:   23.3\r\n"
    match: 'WND:    3\.00    8\.63\r\nBAT:( 1\d\.\d\d){4}\r\n'
  - {fault: sensor_failure, device: buoy, sensor: wnd}
  - client: user
    send: "#D\r"
    expect: "1012.88  74.475  12.260  277.2   24.32  11.890  3.7569   23.3 Na      Na       3.7569 12.50\r\n"
