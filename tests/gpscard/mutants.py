"""Defects to plant in the GPSCard collector, each with the requirement whose scenarios must catch it."""

MUTANTS = [
    (
        "a frame's checksum is not checked",
        "dryport.decoders.gpscard.scanner",
        "if not checksum(whole):",
        "if whole:",
        "gpscard.collector.intact",
    ),
    (
        "a line end is stored behind binary frames too",
        "dryport.server.gpscard",
        'record.data if record.is_binary else record.data + b"\\r\\n"',
        'record.data + b"\\r\\n"',
        "gpscard.collector.intact",
    ),
    (
        "the commands are sent only when the port opens",
        "dryport.server.gpscard",
        "if self._clock() >= deadline:",
        "if False:",
        "gpscard.collector.recovery",
    ),
    (
        "one log that keeps coming hides another that is missing",
        "dryport.server.gpscard",
        "return min([self._silence_due(due), *due.values()])",
        "return self._silence_due(due)",
        "gpscard.collector.recovery",
    ),
    (
        "the file is begun afresh at each start",
        "dryport.server.gpscard",
        "self._file = Recording(",
        "self._path.unlink(missing_ok=True); self._file = Recording(",
        "gpscard.collector.durable",
    ),
]
