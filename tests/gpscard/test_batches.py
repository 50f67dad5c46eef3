"""Large inputs are read a column at a time. That must give what reading record by record gives, damage included."""

import io
import random
import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from gpscard.vectors import LINES, frame, logged, sentence

from dryport.decoders.decoder import arrays_of
from dryport.decoders.gpscard import GPSCardDecoder, GPSCardOptions, batch
from dryport.harness.datafiles import tables
from dryport.harness.instruments.gpscard.table import write_csv
from support import capture

MIXTURE = [f"log {log} ontime 1" for log in ("tm1a", "posb", "sphb", "gpgga", "gprmc", "clka", "ggab", "gpvtg")]
SELDOM = [f"log {log} ontime 20" for log in ("gpzda", "sata", "dopa", "gpgsv", "rgeb", "rged", "cdsa", "vera")]
MIDNIGHT = datetime(2026, 1, 4, tzinfo=UTC).timestamp()  # a week begins there too


def times_of_day(seconds):
    return b"".join(sentence(b"GPGLL,,,,,%02d%02d%02d.25,V" % (s // 3600 % 24, s // 60 % 60, s % 60)) for s in seconds)


def positions(week, seconds, latitude=51.0):
    bodies = (struct.pack("<id4di3di", week, each, latitude, -0.0, 1e-7, 1e17, 61, 1, 1, 1, 0) for each in seconds)
    return b"".join(frame(1, body) for body in bodies)


def clock(week, seconds, leaps):
    return b"".join(sentence(b"TM1A,%d,%d.0,0.0000005,0.0,-%d.0,0" % (week, each, leaps)) for each in seconds)


def damaged(data, seed):
    generator, data = random.Random(seed), bytearray(data)
    for _ in range(30):
        at = generator.randrange(len(data))
        data[at : at + generator.randrange(3)] = generator.randbytes(generator.randrange(3))
    return bytes(data)


DATE = sentence(b"GPZDA,220000.00,04,03,2021,00,00")
STREAMS = {
    "mixture": lambda: logged(120, "com1 115200", *MIXTURE, *SELDOM, start=MIDNIGHT - 80, cold_start=10),
    "leap second": lambda: logged(
        90, "com1 115200", *MIXTURE, start=MIDNIGHT - 60, leap_second=datetime.fromtimestamp(MIDNIGHT, UTC)
    ),
    "damage": lambda: damaged(logged(120, "com1 115200", *MIXTURE, *SELDOM), seed=1),
    "recording": lambda: capture("gpscard/oem3_20090410.gps").read_bytes() * 6,
    "manual": lambda: b"\r\n".join([*LINES] * 6),
    "days without a date": lambda: times_of_day(range(0, 2_000_000, 4000)),
    "days after a date": lambda: DATE + times_of_day([*range(80_000, 2_000_000, 4000), *range(900_000, 0, -9000)]),
    "a date that comes late": lambda: positions(100, range(400)) + DATE + positions(100, range(400)),
    "a date in another era": lambda: (DATE + clock(100, range(150), 18) + DATE.replace(b"2021", b"2012")) * 3,
    "leaps that change": lambda: b"".join(clock(351, range(250), leaps) for leaps in (18, 19, 13, 18)),
    "nonsense": lambda: positions(351, range(300)) + positions(351, [1, float("nan"), 1e9]) + positions(9, [1], 91.0),
    "a fraction where another log has none": lambda: sentence(b"RVSA,351,7.0,12,24,1,16.75,000B00FF") * 300,
    "too many digits": lambda: positions(351, range(300)) + sentence(b"GPGST,," + b"9" * 310 + b",,,,,,"),
    "a sentence with a frame's name": lambda: (positions(351, range(200)) + sentence(b"POSB," + b"1" * 79)) * 2,
}


@pytest.mark.parametrize(
    "options", [{}, {"only": ["posb", "gpgll"], "reference_date": datetime(2006, 1, 1, tzinfo=UTC)}]
)
@pytest.mark.parametrize("name", STREAMS)
def test_batches_give_what_single_records_give(name, options, monkeypatch):
    batches = []
    read_batch = batch.read_batch
    monkeypatch.setattr(batch, "read_batch", lambda *given: batches.append(read_batch(*given)) or batches[-1])
    data = STREAMS[name]()
    single, as_text, as_arrays = (GPSCardDecoder(GPSCardOptions(**options)) for _ in range(3))
    rows = list(single.rows(data[at : at + 4000] for at in range(0, len(data), 4000)))

    text = io.BytesIO()
    write_csv(as_text, [data], text)
    assert text.getvalue() == tables.csv_text([single.columns, *(map(row.get, single.columns) for row in rows)])
    arrays = as_arrays.arrays([data[: len(data) // 2], data[len(data) // 2 :]])
    for column, expected in arrays_of(rows, single.columns).items():
        np.testing.assert_array_equal(arrays[column], expected, column, strict=True)
    for decoder in (as_text, as_arrays):
        assert (decoder.problems, decoder.skipped_bytes) == (single.problems, single.skipped_bytes)
        assert (list(decoder.counts.items()), decoder.details()) == (list(single.counts.items()), single.details())
    assert any(batches) or name == "manual"
