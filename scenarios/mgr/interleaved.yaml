title: Readings inside a GPS group are read, and placed between GLL fixes
checks: [mgr.gps.interleaved, mgr.gps.types]
files:
  field.mgr: "\
    MLG601  W106GPS0 0 20     \n\
    H FIELD     002000   000  \n\
    G  0.000  0.000100 51     \n\
    G                         \n\
    G                         \n\
    G  0.000  0.000           \n\
    L1                        \n\
    B       0.00              \n\
    AN            1.000       \n\
    Z22082014 12:17:03        \n\
    *12:17:03.000         5000\n\
    @$GPGLL,4330.0000,N,07930.\n\
    \xd4$PBAR,   1,   2      6250\n\
    #0000,W,161703,A*33       \n\
    !    0                6000\n\
    @$GPGLL,4330.0010,N,07930.\n\
    #0000,W,161704,A*35       \n\
    \xd4$PBAR,   3,   4      6750\n\
    !    0                7000\n"
steps:
  - decode: field.mgr
    counts: {reading: 2, gps: 2}
    first: {time: 2014-08-22T12:17:04.250, console: 3, value: 1, latitude: 43.500004167, longitude: -79.5}
    last: {time: 2014-08-22T12:17:04.750, sensor: 2, value: 4, latitude: 43.5000125}
