"""Each parser as a function of arbitrary bytes, with inputs to start from. Only a stated refusal may be raised."""

import asyncio
import contextlib
import functools
import io
import json
import operator
import re
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

import numpy as np
from fuzz import brought

from dryport.decoders.decoder import DecodeError, arrays_of
from dryport.decoders.gpscard import decoder as gpscard_decoder
from dryport.decoders.text import decode_text
from dryport.harness.clock.loop import DEFAULT_START as START
from dryport.harness.clock.loop import VIRTUAL, ClockLoop
from dryport.harness.config.documents import parse_assignments, parse_yaml, read_settings
from dryport.harness.config.errors import InputError
from dryport.harness.config.validation import convert
from dryport.harness.datafiles.format import Job
from dryport.harness.datafiles.tables import TABLES
from dryport.harness.faults.planned import parse_fault_flag
from dryport.harness.instruments.table import DEVICES, FORMATS, PARTS, REGISTRY
from dryport.harness.rig.device_files import DeviceFiles
from dryport.harness.rig.layout import plan_device
from dryport.harness.rig.plan import Plan, RigOptions, single_device_rig
from dryport.harness.scenario.model import Scenario
from dryport.harness.scenario.suite import select
from dryport.server.fm300 import driver
from dryport.server.fm300.commands import Commands
from dryport.server.fm300.framing import CommandReader
from dryport.server.fm300.replies import Refusal
from dryport.server.fm300.settings import Settings
from dryport.server.logr53.xmodem import LineError, Receiver
from dryport.server.maccs.base import Base
from dryport.server.maccs.base import Settings as BaseSettings
from dryport.server.maccs.frames import FrameFinder, downsample
from dryport.server.maccs.gps import GpsStatus
from dryport.server.machine import Machine
from dryport.server.mgr.sentences import ConsoleReader, Splitter
from dryport.server.news import client
from dryport.server.news.articles import Article, Attachment, BadArticle, compose
from dryport.server.news.commands import Reader
from dryport.server.news.session import Session
from dryport.server.news.spool import Spool
from dryport.simulators.device import Context
from dryport.simulators.world import World

FOLDER = tempfile.TemporaryDirectory(prefix="dryport-fuzz-")
INSTRUMENTS = ("fvm400", "gpscard", "logr53")
REPLAYS = ("fvm400", "gpscard", "logr53", "maccs", "transcript")


class OneFile:
    def __init__(self, data):
        self.read_bytes = lambda path: data
        self.read_text = lambda path: decode_text(data)


def device(kind, files=None, **options):
    return plan_device({"type": kind, **options}, DEVICES).build(Context(World(0, START), kind, START, files))


def decoding(name, data):
    found = FORMATS.get(name)
    found.decoder.recognise(data)
    exports = [export for key, export in {**TABLES, **found.exports}.items() if key != "parquet"]

    def fresh():
        return found.decoder(found.decoder.Options(), "CH26001.2hz")

    with contextlib.suppress(DecodeError, InputError):
        whole, split, cut = fresh(), fresh(), len(data) // 3
        rows = list(whole.rows([data]))
        assert repr(rows) == repr(list(split.rows([data[:cut], data[cut:]])))
        assert (whole.problems, whole.skipped_bytes) == (split.problems, split.skipped_bytes)
        if choice := len(data) % (len(exports) + 1):
            exports[choice - 1](fresh(), [data], io.BytesIO())
        else:
            arrays = (quick := fresh()).arrays([data])
            assert (quick.problems, quick.skipped_bytes) == (whole.problems, whole.skipped_bytes)
            for column, expected in arrays_of(rows, whole.columns).items() if rows else ():
                np.testing.assert_array_equal(arrays[column], expected, column)


def gpscard_batches(data):
    """Checksums are mended, so that changed fields get as far as the readers, and any two records make a batch."""

    def mended(found):
        if found["body"]:
            return b"$%b*%02X" % (found["body"], functools.reduce(operator.xor, found["body"]))
        frame = data[found.start() : found.start() + int.from_bytes(found["size"], "little")]
        return found[0][:3] + bytes([functools.reduce(operator.xor, frame, found[0][3])])

    data = re.sub(rb"(?s)\$(?P<body>[ -#%-)+-~]+)\*..|\xaa\x44\x11.(?=....(?P<size>..))", mended, data)
    found, tables = FORMATS.get("gpscard"), (io.BytesIO(), io.BytesIO())
    plain, quick = (found.decoder(found.decoder.Options(), "2026-01-01" * (len(data) % 2)) for _ in tables)
    for decoder in (plain, quick):
        decoder._head = None  # or so short an input would be held back whole
    TABLES["csv"](plain, [data], tables[0])
    with mock.patch.object(gpscard_decoder, "_LEAST_BATCH", 2):
        found.exports["csv"](quick, [data], tables[1])
    assert tables[0].getvalue() == tables[1].getvalue()
    assert (plain.problems, plain.counts, plain.details()) == (quick.problems, quick.counts, quick.details())


def commands(data):
    """The first byte picks the instrument. 0xFE lets time pass, and 0xFD moves to the other port."""
    instrument, now, port = device(INSTRUMENTS[data[0] % 3 if data else 0]), START, 0
    for piece in data[1:].split(b"\xfe")[:8]:
        instrument.step(now, piece, port)
        now, port = now + 1.3, (port + piece.count(b"\xfd")) % len(instrument.ports)
    instrument.step(now)
    json.dumps(instrument.state())


def replays(data):
    with contextlib.suppress(InputError):
        instrument = device(REPLAYS[data[0] % 5 if data else 0], OneFile(data[1:]), replay="recording")
        instrument.step(START + 1, b"?D\r#D\rlog rgea ontime 1\rlog alma onnew\rlog repa\rlog frma onnew\r")
        instrument.step(START + 4)


def scenarios(data):
    with contextlib.suppress(InputError):
        Scenario(parse_yaml(decode_text(data), "a.yaml"), Path(FOLDER.name, "a.yaml"), REGISTRY)


def settings(data):
    (path := Path(FOLDER.name, "a.toml")).write_bytes(data)
    text = decode_text(data)
    with contextlib.suppress(InputError):
        convert(read_settings(path), Settings)
    with contextlib.suppress(InputError):
        Plan(convert(single_device_rig("fvm400", parse_assignments([text])), RigOptions), PARTS)
    with contextlib.suppress(InputError):
        fault_plan().read_fault(parse_fault_flag(text))


@functools.cache
def fault_plan():
    return Plan(convert({"devices": {name: {"type": name} for name in INSTRUMENTS}}, RigOptions), PARTS)


class ScriptedPort:
    """Each read gives the next piece; an empty one is a time-out."""

    is_open = True

    def __init__(self, data):
        self.pieces = data.split(b"\xfe")[::-1]

    async def read(self, timeout):
        return self.pieces.pop() if self.pieces else b""

    def write(self, data):
        pass

    def take(self):
        return b""


class Stub:
    logging, interval, buffer, newest, error, coord, broadcast = True, 1.0, (), b"", None, 0, False
    settled = mock.NonCallableMock(is_set=lambda: True)

    def set_interval(self, seconds):
        assert 0.25 <= seconds <= 86400


@functools.cache
def loop():
    return ClockLoop(START, VIRTUAL)


async def drive(data):
    fvm400 = driver.Driver("loop://", Settings(), lambda text: None)
    fvm400._port = ScriptedPort(data)
    for exchange in (lambda: fvm400.read(1e9), lambda: fvm400.get("mode"), fvm400.dump):
        with contextlib.suppress(driver.NotResponding):
            await exchange()
    with contextlib.suppress(LineError):
        await Receiver(ScriptedPort(data)).receive(lambda block: None)


def hosts(data):
    """All that host software reads from a client or an instrument."""
    Path(FOLDER.name, "0101010101.fmd").write_bytes(data)
    server = Commands(Settings(mode="single", data_dir=FOLDER.name), Stub(), Stub(), None)
    for command in filter(None, CommandReader().feed(data)):
        with contextlib.suppress(Refusal):
            reply = server.run(Stub(), command.decode("ascii", "backslashreplace"))
            reply.close() if asyncio.iscoroutine(reply) else list(reply)
    for frame in FrameFinder().feed(data):
        assert len(downsample(frame)) == 29
    GpsStatus(lambda: 0.0).feed(data)
    console = ConsoleReader()
    for sentence, ended in Splitter().feed(data):
        console.read(sentence, 0, ended)
    loop().run_until_complete(drive(data))


async def serve_news(data, folder, machine):
    spool = Spool(folder, ["test"], machine)
    session = Session(Reader(spool, machine.now), spool.post)
    session.connection_made(mock.NonCallableMock(is_closing=lambda: False))
    piece = data[: len(session.get_buffer(-1))]
    session.get_buffer(-1)[: len(piece)] = piece
    session.buffer_updated(len(piece))
    session.connection_lost(None)
    assert Spool(folder, [], machine).by_id.keys() == spool.by_id.keys()


async def read_news(data, address):
    replies = asyncio.StreamReader()
    replies.feed_data(data)
    replies.feed_eof()
    connection = client.Connection(address, replies, mock.NonCallableMock(), 1.0)
    with contextlib.suppress(client.NewsError):
        await connection.select("test")
        await connection.article(1)
        await connection.post("<1@a>", b"")


def news(data):
    """As commands to the news server, as a server's replies, and as an article for a base."""
    machine, address = Machine(lambda: START, lambda text: None), client.Address("news", 119)
    with tempfile.TemporaryDirectory(dir=FOLDER.name) as folder:
        loop().run_until_complete(serve_news(data, Path(folder, "spool"), machine))
        loop().run_until_complete(read_news(data, address))
        with contextlib.suppress(BadArticle):
            Base(BaseSettings("news"), address, Path(folder, "base"), machine)._store(1, Article(data))


TARGETS = {
    **{name: functools.partial(decoding, name) for name in FORMATS.names()},
    **{target.__name__: target for target in (commands, replays, scenarios, settings, hosts, news, gpscard_batches)},
    **brought.TARGETS,
}


def generated(name, size=1500):
    data = b""
    for piece in FORMATS.get(name).generate(Job(World(0, START), 600, {}, DeviceFiles())):
        if len(data := data + piece.data) > size:
            break
    return data[:size]


def said(kind, request, seconds=3):
    instrument = device(kind)
    return b"".join(each.data for each in instrument.step(START + 1, request) + instrument.step(START + seconds))


def seeds(name):
    if name in brought.SEEDS:
        return brought.SEEDS[name]
    logs = b"".join(b"log %b%b\r" % (log, form) for log in b"tm1 pos sph sat dop ver".split() for form in (b"a", b"b"))
    sent = [
        step.send
        for path in select([], REGISTRY)
        for _, step in Scenario.load(path, REGISTRY).steps
        if getattr(step, "send", None)
    ]
    lines = sorted({text.encode("latin-1") for text in sent})
    sample_line = b"2014/08/05 00:00:33.805 " + said("logr53", b"#D\r")
    transcript = b'{"transcript":1,"start":"2026-01-01"}\n{"t":1,"link":"a","kind":"in","data":"?"}\n'
    recordings = generated("fmd"), generated("gpscard"), sample_line, generated("maccs"), transcript
    file = Attachment("CH26001.2hz", generated("maccs", 76))
    article = compose("test", "<1@a>", file, datetime.fromtimestamp(START, UTC), {"X-Transport-Part": "0/1"})
    return {
        "news": [
            article,
            b"POST\r\n%b.\r\nGROUP test\r\nHEAD 1\r\nNEXT\r\nLIST\r\nNEWNEWS * 260101 000000\r\n" % article,
            b"211 1 1 1 test\r\n220 1 <1@a>\r\n%b.\r\n340\r\n441\r\n223\r\n" % article,
        ],
        "gpscard": [
            generated("gpscard"),
            said("gpscard", b"log com1 com1a onnew\r" + logs + b"log com1 com1b onnew\rx\r"),
        ],
        "gpscard_batches": [
            generated("gpscard"),
            said("gpscard", b"log tm1b ontime 1\rlog posa ontime 1\rlog gprmc ontime 1\rlog ggab ontime 1\r"),
            said("gpscard", b"log gpzda\rlog gpgsv\rlog gpgsa\rlog dopa\rlog satb\rlog clka\rlog cdsa\rlog rged\r"),
        ],
        "logr53": [generated("logr53"), sample_line * 3],
        "commands": [bytes([n]) + b"\xfe".join(lines[i : i + 4]) for n in range(3) for i in range(0, len(lines), 4)],
        "replays": [bytes([n]) + data for n, data in enumerate(recordings)] + [b"\0" + said("fvm400", b"D")],
        "scenarios": [path.read_bytes() for path in select([], REGISTRY)],
        "settings": [
            b"interval = 2\nmode = 'single'\n[commands]\ndump = 'X'\n",
            b"drop:rate=0.1,at=2s",
            b"field={noise: 1}",
        ],
        "hosts": [
            *lines,
            said("maccs", b""),
            said("grad601", b""),
            generated("gpscard"),
            b"A\4\xfeA\4\xfe" + said("fvm400", b"?"),
            b"\1\1\xfe" + bytes(130),
        ],
    }.get(name) or [generated(name)]
