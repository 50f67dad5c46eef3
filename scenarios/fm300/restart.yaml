title: A restart overwrites nothing
checks: [fm300.file.no_overwrite, fm300.eventlog.append]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag}
steps:
  - {wait: 3.5s}
  - {stop: server}
  - {start: server}
  - {wait: 3s}
  - {fault: crash, host: server, duration: 1s}
  - {wait: 3s}
  - {file: "server/*.fmd", names: [2601011200.fmd, 2601011201.fmd, 2601011202.fmd]}
  - {decode: server/2601011200.fmd, records: 4}
  - {audit: server, recovery: 2s}
  - {file: server/EVENTLOG.001, contains: '(?s)(started the server.*){3}'}
