"""Fuzz targets for what users bring: FAT cards, programs and their output, and pyvisa-sim definitions."""

import bz2
import contextlib
import gzip
import lzma
import re
import struct
import tempfile
from pathlib import Path

from dryport.decoders.decoder import DecodeError
from dryport.decoders.foreign import foreign_kind
from dryport.decoders.logr53 import LOGR53Decoder, LOGR53Options
from dryport.harness.audit.printed import rows_of_csv
from dryport.harness.clock import library
from dryport.harness.clock.loop import DEFAULT_START as START
from dryport.harness.config.errors import InputError
from dryport.harness.config.inputs import Input
from dryport.harness.rig.definition import Definition, DefinitionOptions, is_a_definition
from dryport.simulators.device import Context
from dryport.simulators.logr53.card import Card, Memory
from dryport.simulators.logr53.fat_format import system_area
from dryport.simulators.options import OptionError
from dryport.simulators.world import World

FOLDER = tempfile.TemporaryDirectory(prefix="dryport-fuzz-")
CARD_SIZE = 1 << 18
BREAK = b"\xfe\xfd"
RECORD = bytes([12, 0, 1, 1, 26]) + bytes(range(1, 58)) + b"\xa5\xa5"
DEFINITION = rb"""spec: "1.1"
devices:
  d:
    eom: {ASRL INSTR: {q: "\r\n", r: "\n"}}
    error: {response: {command_error: BAD}, status_register: [{q: "*ESR?", command_error: 32}]}
    dialogues: [{q: "?IDN", r: "one"}, {q: "R", r: "{RANDOM(0, 1, 2):.2f}"}]
    properties:
      f: {default: 1.0, getter: {q: "?F", r: "{:.2f}"}, setter: {q: "!F {:.2f}", r: OK}, specs: {type: float, max: 9}}
resources:
  ASRL1::INSTR: {device: d}
"""


def fat(data):
    """A card is mostly zeros, so the input is a list of pieces, each behind three bytes that give its place."""
    image = bytearray(CARD_SIZE)
    for piece in data.split(BREAK):
        at = int.from_bytes(piece[:3]) % CARD_SIZE
        image[at : at + len(piece[3:])] = piece[3:]
    with contextlib.suppress(DecodeError):
        LOGR53Decoder.recognise(bytes(image))
        LOGR53Decoder(LOGR53Options()).scan([bytes(image)])
    memory = Memory()
    memory.write(0, image)
    with contextlib.suppress(OptionError):
        card = Card(memory, "card.img", None, None, lambda: START)
        card.read(card.first, 1024)


def printed(data):
    for row in rows_of_csv(data, ["x_nt", "y_nt", "used"]):
        assert str(row).isprintable()
        for cell in row.cells.values():
            for value in (1, 2.5, True, "text"):
                cell.stands_for(value)


def definitions(data):
    """The file comes first, and then what a client sends."""
    text, _, commands = data.partition(BREAK)
    (path := Path(FOLDER.name, "a.yaml")).write_bytes(text)
    is_a_definition(text.decode("latin-1"))
    with contextlib.suppress(InputError, OptionError):
        device = Definition(DefinitionOptions(str(path)), Context(World(0, START), "d", START, None))
        device.step(START, commands)
        device.state()


def binaries(data):
    """As a program that is to run in virtual time, and as a compressed input."""
    (path := Path(FOLDER.name, "binary")).write_bytes(data)
    library._examine.__wrapped__(str(path), 0)
    with contextlib.suppress(InputError), contextlib.closing(Input(path)) as file:
        foreign_kind(file.head())


def card_seed(capacity):
    image = system_area(capacity, 3 * len(RECORD), START, 1) + 3 * RECORD
    runs = re.finditer(rb"[^\0](?:\0{0,16}[^\0])*", image)
    return BREAK.join(run.start().to_bytes(3) + run[0] for run in runs)


def elf_seed():
    """A header, an interpreter's segment, and two sections, of which the second holds their names."""
    header = b"\x7fELF\2\1\1".ljust(32, b"\0") + struct.pack("<QQ6xHHHHH", 64, 120, 56, 1, 64, 2, 1)
    sections = b"".join(struct.pack("<II16xQQI20x", name, 3, 248, 24, 0) for name in (1, 15))
    return header + struct.pack("<I52x", 3) + sections + b"\0.go.buildinfo\0.strtab\0"


TARGETS = {target.__name__: target for target in (fat, printed, definitions, binaries)}
SEEDS = {
    "fat": [card_seed(1 << 20), card_seed(64_000_000)],
    "printed": [b"hello\ntime,x_nt,used\n2026-01-01T12:00:00Z,1.5e3,true\n46023.5,-2,\n# X_nT, y_nt\r\n1,nan\r\n"],
    "definitions": [DEFINITION + BREAK + b"?IDN\r\n!F 2.00\r\n?F\r\nR\r\nx\r\n*ESR?\r\n"],
    "binaries": [elf_seed(), *(packer.compress(b"sn 1\r\n" * 9) for packer in (gzip, bz2, lzma))],
}
