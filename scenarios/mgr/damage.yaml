title: Damaged records are reported, and their neighbours are kept
checks: [mgr.damage]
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
    \xd4$PBAR,   1,   1      6100\n\
    \xd4$PBAR,  9,  99      6200\n\
    \xd4$PBAR,  9x,  99      6300\n\
    junk\xd4$PBAR,   1,   1      6400\n\
    @$GPGLL,4330.0000,N,07930.\n\
    \xd4$PBAR,   1,   1      6500\n"
steps:
  - {decode: field.mgr, problems: [bad_record, incomplete_gps], counts: {reading: 3}, every: {value: 1}}
