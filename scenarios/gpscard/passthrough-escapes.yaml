title: The binary log of the manual's Example 1b
checks: [gpscard.passthrough.escapes]
devices:
  gps: {type: gpscard, startup: [log com2 com1a onchanged, accept com1 none]}
clients:
  one: {connect: gps.com1}
  two: {connect: gps.com2}
steps:
  - client: one
    send_hex: >-
      AA44116B 03000000 34000000 EB020000 20FEFFFF334D1541 0B83D66F82C35ABE FC974991C569563E 7F8F4F00000022C0 00000000
  - client: two
    match: '\$COM1,\d+,\d+\.\d\d,'
  - client: two
    expect: "<AA>D<DC1>k<ETX><NUL><NUL><NUL>4<NUL><NUL><NUL><EB><STX><NUL><NUL> <FE><FF><FF>3M<NAK>A<VT><83><D6>o<82><C3>Z\
      <BE><FC><97>I<91><C5>iV><7F><8F>O<NUL><NUL><NUL>\"<C0><NUL><NUL><NUL><NUL>*"
