title: A missing, extra or wild parameter is refused
checks: [fm300.error.401]
devices:
  mag: {type: fvm400, field: [20000, -1500, 45000]}
hosts:
  server: {type: fm300, device: mag, mode: single}
clients:
  user: {connect: server}
steps:
  - {client: user, expect: "200 OK Welcome to the FM300 Net Server\r\n\r\n"}
  - {client: user, send: "get\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "get lunch\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "get file\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "get sample now\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "id 1\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "si 0.1\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "si nan\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "si -1\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "si 1 2\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "broadcast maybe\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "log maybe\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "dir a b\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "dev\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "dev get\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "dev set comp 3\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "dev set coord 2\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "dev set mode\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "dev start nothing\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "disconnect now\r\n\r\n", expect: "401 error in parameter\r\n\r\n"}
  - {client: user, send: "si\r\n\r\n", expect: "200 OK\r\ninterval 1\r\n\r\n"}
