title: The logs come back after a power cut and after an unplug
checks: [gpscard.collector.recovery]
devices:
  gps: {type: gpscard}
hosts:
  logger: {type: gpscard, device: gps.com1}
steps:
  - {wait: 1.5s}
  - {fault: power_cycle}
  - {wait: 8s}
  - {audit: logger, recovery: 6s}
  - {fault: unplug, duration: 1s}
  - {fault: power_cycle, duration: 500ms}
  - {wait: 3.5s}
  - {audit: logger, recovery: 2s}
