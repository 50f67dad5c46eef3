title: Two cards chatter until MESSAGES OFF
checks: [gpscard.chatter]
devices:
  sender: {type: gpscard, prompt: manual}
  taker: {type: gpscard, prompt: manual, startup: [log com2 com1a onchanged, com2 38400]}
cables:
  wire: {between: [sender.com1, taker.com1]}
clients:
  operator: {connect: sender.com2}
  watcher: {connect: taker.com2}
steps:
  - {client: operator, send: "log com1 tm1a\r\n", expect: "Com2>"}
  - {client: watcher, match: '\$COM1,[\d,.]+\$TM1A,.*?<CR>\*..\r\n\$COM1,[\d,.]+<LF>\*..\r\n'}
  - {client: watcher, match: '\$COM1,[\d,.]+Invalid Command Option<LF>\*..\r\n'}
  - {client: watcher, match: '(\$COM1,[\d,.]+Com1>Invalid Command Option<LF>\*..\r\n){10}'}
  - {client: watcher, send: "messages com1 off\r\n", skip_to: 'Com2>'}
  - {client: watcher, skip_to: ',Com1>\*..\r\n', silence: 1s}
  - {client: operator, send: "log com1 tm1a\r\n", expect: "Com2>"}
  - {client: watcher, match: '\$COM1,[\d,.]+\$TM1A,.*?<CR>\*..\r\n\$COM1,[\d,.]+<LF>\*..\r\n', silence: 1s}
