title: The status and the listing have the lines that drivers wait for
checks: [logr53.status, logr53.listing]
devices:
  buoy: {type: logr53, history: 10m}
clients:
  user: {connect: buoy}
steps:
  - {fault: sensor_failure, device: buoy, sensor: prc}
  - client: user
    send: "#STAT\r"
    expect: "Model: NEWLGR53\r\nSerNum: 001\r\nCfgDat: 17DEC12\r\nFirmware: LOGR53 v4.11cf\r\n"
    match: 'RTClock: 2026/01/01  12:00:0\d\r\nLogging Interval: 60; Current Tick: \d\r\nR-interval: 1\r\n'
  - client: user
    expect: "Compact Flash Card present - Compact Flash OK!\r\nMain Battery Voltage:  12.50\r\nPRC failed\r\n"
    match: '([0-9A-F]{64}\r\n){3}Sampling GO\r\n'
  - client: user
    send: "#FS\r"
    expect: "Compact Flash Card present - Compact Flash OK!\r\n\r\r\nVolume in drive is "
    match: '(?s).*LOGR001\.DAT +640 bytes.* bytes free\r\r\n'
