"""The manual's struct, compiled as packed C, against both encoders and the decoder."""

import calendar
import json
import subprocess

import numpy as np
import pytest

from dryport.decoders.logr53 import LOGR53Decoder, LOGR53Options
from dryport.decoders.logr53.fields import FIELDS
from dryport.simulators.logr53 import record
from support import program

# C type, then the least and greatest value and the packing as the manual prints them.
U8, U16 = ("unsigned char", 0, 255, "v"), ("unsigned short", 0, 65535, "v")
MANUAL = {
    **dict.fromkeys(["hour", "min", "day", "mon"], U8),
    "year": ("unsigned char", 2000, 2255, "v - 2000"),
    "record": U16,
    "mux_parm": U8,
    **dict.fromkeys(["we", "wn"], ("short", -327.67, 327.67, "v * 100")),
    **dict.fromkeys(["wsavg", "wmax", "wmin"], ("unsigned short", 0, 655.35, "v * 100")),
    **dict.fromkeys(["vdavg", "compass"], ("short", -3276.7, 3276.7, "v * 10")),
    "bp": ("unsigned short", 900, 1555.35, "(v - 900.0) * 100"),
    "rh": ("short", -327.67, 327.67, "v * 100"),
    "th": ("unsigned short", -20, 45.535, "(v + 20.0) * 1000"),
    "sr": ("short", -3276.7, 3276.7, "v * 10"),
    **dict.fromkeys(["dome", "body"], ("unsigned short", 0, 655.35, "v * 100")),
    **dict.fromkeys(["tpile", "lwflux"], ("short", -3276.7, 3276.7, "v * 10")),
    "prlev": ("short", -327.67, 327.67, "v * 100"),
    "sct": ("unsigned short", -5, 60.535, "(v + 5.0) * 1000"),
    "scc": ("unsigned short", 0, 6.5535, "v * 10000"),
    **dict.fromkeys(["bat1", "bat2", "bat3", "bat4"], ("short", -32.767, 32.767, "v * 1000")),
    "opt_parm": ("uint32_t", 0, 4294967295, "v"),  # the logger's long has four bytes
    **dict.fromkeys(["ird_stat", "wmo_stat"], U8),
    **dict.fromkeys(["spare1", "spare2", "used"], U16),
}
STAMP = {"hour": 10, "min": 34, "day": 21, "mon": 7, "year": 2000}
MINUTE = calendar.timegm((2000, 7, 21, 10, 34, 0)) // 60
MEASURED = [name for name in MANUAL if name not in (*STAMP, "used")]


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """Without arguments it prints the offsets; with a value for each field, their record."""
    members = "".join(f"{kind} {name};" for name, (kind, *_) in MANUAL.items())
    offsets = "".join(f'printf("\\"{name}\\": %zu,", offsetof(struct R, {name}));' for name in MANUAL)
    # The decimals are not exact in binary, so each is moved a hair away from zero before the cast.
    stores = "".join(
        f"v = atof(*++argv); v = {packing}; r.{name} = ({kind})(v + (v < 0 ? -1e-6 : 1e-6));"
        for name, (kind, _, _, packing) in MANUAL.items()
    )
    source = f"""
        #include <stddef.h>
        #include <stdint.h>
        #include <stdio.h>
        #include <stdlib.h>
        struct __attribute__((packed, scalar_storage_order("big-endian"))) R {{ {members} }};
        int main(int argc, char **argv) {{
            struct R r; double v;
            if (argc == 1) {{ puts("{{"); {offsets} printf("\\"size\\": %zu}}", sizeof r); return 0; }}
            {stores}
            return fwrite(&r, sizeof r, 1, stdout) != 1;
        }}"""
    path = tmp_path_factory.mktemp("c") / "record"
    subprocess.run([program("gcc"), "-w", "-x", "c", "-", "-o", path], input=source.encode(), check=True)
    return lambda *values: subprocess.check_output([path, *map(str, values)])


def in_c(compiled, values):
    return compiled(*({**STAMP, "used": 0xA5A5, **values}[name] for name in MANUAL))


def encodings(minute, values):
    arrays = {name: np.array([value], dtype=float) for name, value in values.items()}
    return {record.pack(minute, values), record.pack_many(np.array([minute]), arrays)}


def decode(data):
    (row,) = LOGR53Decoder(LOGR53Options()).rows([data])
    return row


def test_every_offset(compiled):
    offsets = json.loads(compiled())
    assert offsets.pop("size") == record.LAYOUT.size == 64
    assert {name: field.offset for name, field in FIELDS.items()} == offsets
    assert list(record.MEMBERS) == list(offsets)


@pytest.mark.parametrize("name", MEASURED)
@pytest.mark.parametrize("end", [1, 2], ids=["least", "greatest"])
def test_each_extreme_among_the_opposite_extremes(compiled, name, end):
    values = {each: MANUAL[each][end if each == name else 3 - end] for each in MEASURED}
    data = in_c(compiled, values)
    assert encodings(MINUTE, values) == {data}
    named = {key: {0: "SBD_OK", 255: "UNKNOWN_255"}[values[key]] for key in ("ird_stat", "wmo_stat")}
    row = decode(data)
    assert {each: row[each] for each in MEASURED} == values | named


@pytest.mark.parametrize("stamp", [(2000, 1, 1, 0, 0), (2255, 12, 31, 23, 59), (2024, 2, 29, 12, 30)])
def test_extreme_times(compiled, stamp):
    values = {name: MANUAL[name][1] for name in MEASURED}
    data = in_c(compiled, values | dict(zip(["year", "mon", "day", "hour", "min"], stamp, strict=True)))
    assert encodings(calendar.timegm((*stamp, 0)) // 60, values) == {data}
    assert decode(data)["time"].timetuple()[:5] == stamp


def test_casts_truncate_toward_zero_and_exact_decimals_survive(compiled):
    values = {name: MANUAL[name][1] for name in MEASURED}
    values |= {"we": -1.239, "wn": 1.239, "prlev": 0.29, "bp": 900.07, "th": -19.993, "sct": 11.8909}
    data = in_c(compiled, values)
    assert encodings(MINUTE, values) == {data}
    assert data.hex().upper().startswith("0A22150700")  # the manual's example
    row = decode(data)
    assert [row[name] for name in ("we", "wn", "prlev", "bp", "th", "sct")] == [
        -1.23,
        1.23,
        0.29,
        900.07,
        -19.993,
        11.89,
    ]
