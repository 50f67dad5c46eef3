"""The parts of the news path: merging, the poster's mark, the server against INN, and that the audit can fail."""

import asyncio
import re
import socket
import sys
from functools import reduce
from itertools import pairwise
from operator import xor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dryport.server.maccs import poster
from dryport.server.maccs.base import Base, Settings
from dryport.server.maccs.merging import DayFile
from dryport.server.machine import Machine
from dryport.server.news.articles import Article
from dryport.server.news.client import Address
from support import DEADLINE, ROOT, dryport, outcome_of

GROUP = "transport.maccs.hires"
NAME = "CH20097.2hz"


def record(second, sequence):
    body = bytes([1, 29, 0, 0, sequence, 0, 0, 0, 0]) + bytes(18)
    return bytes([20, 20, 4, 6, 0, 0, second, 2, 10]) + body + bytes([reduce(xor, body), 4])


def machine(reports=None):
    return Machine(lambda: 0.0, (reports if reports is not None else []).append)


@settings(max_examples=40, deadline=None)
@given(stamps=st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2)), min_size=1, max_size=14), data=st.data())
def test_any_cut_in_any_order_with_any_repeats_gives_the_stations_file(tmp_path_factory, stamps, data):
    """Many of these records share a second, and some are the same to the last byte."""
    folder = tmp_path_factory.mktemp("path")
    day = b"".join(record(*each) for each in sorted(stamps, key=lambda each: each[0]))
    (folder / NAME).write_bytes(day)
    cuts = sorted({0, len(stamps), *data.draw(st.lists(st.integers(0, len(stamps))))})
    stretches = [poster._read_stretch(folder / NAME, 38 * begin, 38 * end) for begin, end in pairwise(cuts)]
    stretches += data.draw(st.lists(st.sampled_from(stretches), max_size=3))
    for stretch in data.draw(st.permutations(stretches)):
        _, text = poster._article(GROUP, NAME, stretch)
        Base(Settings("news"), Address("news", 119), folder / "base", machine())._store(1, Article(text))
    assert (folder / "base" / NAME).read_bytes() == day


@pytest.mark.parametrize(
    ("content", "is_copied"),
    [(record(0, 0) + record(1, 1)[:20], False), (record(0, 0) + bytes(999), False), (b"junk" + record(0, 0), True)],
    ids=["torn", "zeros", "foreign"],
)
def test_a_damaged_day_file_is_mended_and_nothing_foreign_is_lost(tmp_path, content, is_copied):
    (tmp_path / NAME).write_bytes(content)
    reports = []
    assert DayFile(tmp_path / NAME, machine(reports)).merge([record(0, 0), record(1, 1)]) == 1
    assert (tmp_path / NAME).read_bytes() == record(0, 0) + record(1, 1)
    assert [path.read_bytes() for path in tmp_path.glob("*.damaged")] == [content] * is_copied
    assert len(reports) == 1


@pytest.mark.parametrize("mishap", ["mark damaged", "file replaced", "file damaged"])
def test_a_station_posts_everything_whatever_became_of_its_files(ours, tmp_path, mishap):
    station, reports = tmp_path / "station", []
    station.mkdir()
    records = [record(second, second) for second in range(6)]

    def post(content):
        (station / NAME).write_bytes(content)
        asyncio.run(poster.Poster(station, "CH", 2, Address.parse(ours), GROUP, machine(reports)).catch_up(1))

    post(b"".join(records[:2]))
    if mishap == "mark damaged":
        next(station.glob(".posted*")).write_text("{")
    kept = {"mark damaged": b"".join(records[:2]), "file replaced": b""}
    post(kept.get(mishap, b"".join(records[:2]) + b"\xff" * 300_000) + b"".join(records[2:]))
    dryport("news", "poll", ours, "-o", tmp_path / "base", "--once")
    assert (tmp_path / "base" / NAME).read_bytes() == b"".join(records)
    assert reports


def article(number, group=GROUP, sender="From: a@example.com\r\n", body=".. a dot\r\n"):
    return f"{sender}Newsgroups: {group}\r\nSubject: s\r\nMessage-ID: <{number}@example.com>\r\n\r\n{body}."


DIALOGUE = [
    *("MODE READER", "CAPABILITIES", "HELP", "DATE", "FROB", "GROUP", "GROUP no.such", "ARTICLE 1", "NEXT"),
    *(f"GROUP {GROUP}", "STAT", "POST", article(1), "POST", article(2), "POST", article(1)),
    *("POST", article(3, group="no.such"), "POST", article(4, sender=""), "POST", article(5, body="x\r\n" * 400_000)),
    *(f"group {GROUP}", "STAT", "LAST", "NEXT", "NEXT", "LAST", "BODY 2", "HEAD 1", "ARTICLE 9", "ARTICLE x"),
    *("STAT <2@example.com>", "STAT <9@example.com>", "LISTGROUP", f"LISTGROUP {GROUP} 2-", "LIST ACTIVE transport.*"),
    *("NEWNEWS transport.* 20200101 000000 GMT", "NEWNEWS * x y", "QUIT"),
]


def converse(server):
    """The code of each answer, and as much of the rest as the standard fixes."""
    answers = []
    with socket.create_connection(Address.parse(server), DEADLINE) as link, link.makefile("rb") as lines:
        lines.readline()
        for request in DIALOGUE:
            link.sendall(request.encode() + b"\r\n")
            code, *words = lines.readline().split()
            has_block = code in b"100 101 215 220 221 222 230".split() or request.startswith("LISTGROUP")
            block = list(iter(lines.readline, b".\r\n")) if has_block else []
            fixed = {b"211": words[:4], b"222": block, b"223": words[:2], b"230": block}.get(code, [])
            if code == b"215" or request.startswith("LISTGROUP"):
                fixed = [re.sub(rb"\b0+(?=\d)", b"", line) for line in block]
            answers.append((request[:40], code, fixed))
    return answers


def test_our_server_answers_as_inn_does(ours, inn):
    assert converse(ours) == converse(inn)


@pytest.mark.parametrize(
    ("host", "message"),
    [
        ("{type: maccs_base, news: mews}", "scenario.yaml:3: unknown news server 'mews'"),
        ("{type: maccs_base, news: news}", "no station of this rig posts to transport.maccs.hires on news"),
    ],
)
def test_a_wrong_rig_is_refused(tmp_path, host, message):
    text = f"hosts:\n  news: {{type: news}}\n  base: {host}\nsteps: [{{audit: base}}]\n"
    assert message in outcome_of(tmp_path, text).message


PLANTED = {
    "a repeat is stored again": (
        *("maccs.merging", "if unmatched[record]:", "if False:"),
        *("repeated_article", "doubled record"),
    ),
    "the base moves its mark before it stores": (
        *("maccs.base", "message_id, text = found", "message_id, text = found; self._mark = _Mark(number, message_id)"),
        *("disk_full", "lost record"),
    ),
    "a restarted station posts only what is new": (
        "maccs.poster",
        "self._mark = load_mark(machine, self._mark_path, _Mark)",
        "self._mark = _Mark({p.name: _Progress(p.stat().st_size, 0, p.read_bytes()[:7].hex()) "
        "for p in folder.glob(self._pattern)})",
        *("crash", "lost record"),
    ),
    "a refusal is taken for a duplicate": (
        *("news.client", 'reply.text.startswith("435") or', "True or"),
        *("disk_full", "lost record"),
    ),
    "a silent server is waited for without end": (
        *("news.client", "asyncio.timeout(timeout * self._speed)", "asyncio.timeout(None)"),
        *("silence", "lost record"),
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", PLANTED)
def test_a_campaign_finds(tmp_path, name):
    module, old, new, fault, symptom = PLANTED[name]
    command = [sys.executable, ROOT / "tests/mutate.py", f"dryport.server.{module}", old, new]
    flags = "--seeds", 4, "--rate", 0, "-j1", "--only", fault
    done = dryport("campaign", "maccs/news-campaign", *flags, command=command, status=1, cwd=tmp_path)
    assert symptom in done.stdout.decode()
