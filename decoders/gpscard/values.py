"""The values in one record, apart from its time, which depends on the records before it."""

from dryport.decoders import nmea
from dryport.decoders.decoder import Row
from dryport.decoders.gpscard import sentences
from dryport.decoders.gpscard.layouts import LAYOUTS, compressed_ranges
from dryport.decoders.gpscard.scanner import CHECKSUM_SIZE, HEADER, Record

MAX_LATITUDE, MAX_LONGITUDE = 90, 360


def values_of(record: Record) -> sentences.Dated:
    """Read a record of a log that is decoded. A ValueError says what is wrong with it."""
    name = record.name
    midnight = None
    if record.is_binary:
        body = record.data[HEADER:]
        row = compressed_ranges(body) if name == "RGED" else LAYOUTS[name[:-1]].from_binary(body)
    elif name[2:] in sentences.COLUMNS:
        row, midnight = sentences.read(_fields(record))
    elif name[-1] == "A":
        row = LAYOUTS[name[:-1]].from_ascii(_fields(record)[1:])
    else:
        raise ValueError("that is the name of a binary log")
    if name == "GGAB":
        _convert_ggab(row)
    if "latitude" in row and not _is_a_place(row):
        raise ValueError(f"{row['latitude']}, {row['longitude']} is no place")
    return row, midnight


def _fields(record: Record) -> list[str]:
    return record.data[1:-CHECKSUM_SIZE].decode().split(",")


def _is_a_place(row: Row) -> bool:
    return bool(abs(row["latitude"] or 0) <= MAX_LATITUDE and abs(row["longitude"] or 0) <= MAX_LONGITUDE)


def _convert_ggab(row: Row) -> None:
    """GGAB holds numbers that are written in the manner of NMEA."""
    row["utc_seconds"] = nmea.seconds_of_day(f"{row['utc_seconds']:09.2f}")
    # The manual gives both degrees and ddmm.mm. What is too large for the first is the second.
    if not _is_a_place(row):
        for key, positive, negative in (("latitude", "N", "S"), ("longitude", "E", "W")):
            hemisphere = negative if row[key] < 0 else positive
            row[key] = nmea.degrees(f"{abs(row[key]):015.9f}", hemisphere)
