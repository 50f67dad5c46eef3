title: A file that an editor has saved is read, with a warning
checks: [mgr.text]
files:
  field.mgr: "\
    MLG601  W106GPS0 0 20\r\n\
    H FIELD     002000   000\r\n\
    G  0.000  0.000100 51\r\n\
    G\r\n\
    G\r\n\
    G  0.000  0.000\r\n\
    L1\r\n\
    B       0.00\r\n\
    AN            1.000\r\n\
    Z22082014 12:17:03\r\n\
    *12:17:03.000         5000\r\n\
    @$GPGLL,4330.0000,N,07930.\r\n\
    #0000,W,161703,A*33\r\n\
    !    0                6000\r\n\
    \xc3\x94$PBAR, -12,  34      6750\r\n\
    @$GPGLL,4330.0010,N,07930.\r\n\
    #0000,W,161704,A*35\r\n\
    !    0                7000\r\n"
steps:
  - decode: field.mgr
    problems: [text_conversion]
    counts: {reading: 1, gps: 2}
    first: {line: "1", console: 3, value: -12, latitude: 43.5000125}
