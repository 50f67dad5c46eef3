title: The prompt of the manual's Example 1
checks: [gpscard.prompt.manual]
devices:
  gps: {type: gpscard, prompt: manual}
clients:
  one: {connect: gps.com1}
steps:
  - {client: one, send: "a\r\nb\r\n", expect: "Invalid Command Option\nCom1>Invalid Command Option\nCom1>", silence: 200ms}
