"""From a station to a base as users run it, through our news server and INN, and with SRI's own library."""

import bz2
import gzip
import hashlib
import signal
import subprocess
from datetime import UTC, datetime
from itertools import pairwise
from random import Random

import pytest

from support import DEADLINE, DRYPORT, capture, dryport, module, read_until, running, wait_until

# Their library imports modules that Python has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

GROUP = "transport.maccs.hires"
HOUR = 3600 * 38


@pytest.fixture
def day():
    return capture("maccs/CH20097.2hz")


def connected(tool, server):
    host, port = server.split(":")
    tool.set_server(host, int(port))
    tool.set_newsgroup(GROUP)
    return tool


def their_post(server, path, data, **options):
    path.write_bytes(data)
    connected(module("datatransport.newstool").NewsPoster(), server).post([path], **options)


def their_poll(server, folder):
    """The date and the attachments of each article."""
    newstool = module("datatransport.newstool")
    articles = []

    def take(message):
        files = newstool.save_files(message, path=folder)
        articles.append((newstool.message_date(message), {path.name: path.read_bytes() for path in files}))

    poller = connected(newstool.NewsPoller(), server)
    poller.set_last_read_path(folder)
    poller.set_callback(take)
    poller.poll()
    return articles


def day_files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*")}


def poll(server, folder, *arguments, **options):
    return dryport("news", "poll", server, "-o", folder, "--once", *arguments, **options).stderr


@pytest.mark.long
def test_a_real_day_arrives_byte_for_byte_and_only_once(news, day, tmp_path):
    assert "posted 24 articles" in dryport("news", "post", news, day).stderr
    assert "posted 0 articles; the server had 24 already" in dryport("news", "post", news, day).stderr
    assert "stored 86293 new records" in poll(news, tmp_path / "base")
    assert "stored 0 new records" in poll(news, tmp_path / "base")
    assert day_files(tmp_path / "base") == {day.name: day.read_bytes()}


def test_their_library_reads_our_articles(news, day, tmp_path):
    dryport("news", "post", news, day)
    articles = their_poll(news, tmp_path)
    assert articles[0][0] == datetime(2020, 4, 6, tzinfo=UTC)
    assert b"".join(files[day.name] for _, files in articles) == day.read_bytes()


def test_we_read_their_articles_in_any_order_and_with_repeats(news, day, tmp_path):
    """Some cuts fall between two records of one second, where the clock slips."""
    data = day.read_bytes()
    slips = [at for at in range(38, len(data), 38) if data[at - 38 : at - 31] == data[at : at + 7]][:4]
    cuts = sorted({*range(0, len(data), 3 * HOUR), *slips, len(data)})
    pieces = [data[begin:end] for begin, end in pairwise(cuts)]
    pieces += [pieces[0], data[HOUR : 4 * HOUR]]
    Random(1).shuffle(pieces)
    for piece in pieces:
        their_post(news, tmp_path / "samples.dat", piece, comment="magnetometer")
    poll(news, tmp_path / "base", "--station", "Coral Harbour")
    assert day_files(tmp_path / "base") == {day.name: data}


def test_a_compressed_day_in_parts_is_joined_across_polls(news, day, tmp_path):
    packed = bz2.compress(day.read_bytes())
    size = len(packed) // 3 + 1
    for part in (2, 0, 1):
        assert not list(tmp_path.glob("base/*.2hz"))
        headers = {
            "X-Transport-Part": f"{part}/3",
            "X-Transport-Filename": day.name,
            "X-Transport-md5": hashlib.md5(packed).hexdigest(),
        }
        their_post(news, tmp_path / f"chunk.{part:03}", packed[part * size : (part + 1) * size], headers=headers)
        poll(news, tmp_path / "base")
    assert day_files(tmp_path / "base") == {day.name: day.read_bytes()}
    assert not list(tmp_path.glob("base/.parts/*"))


def test_bad_articles_are_reported_and_hold_up_nothing(ours, day, tmp_path):
    records = day.read_bytes()[:380]
    connected(module("datatransport.newstool").NewsPoster(), ours).post_text("Back on Monday")
    their_post(ours, tmp_path / "photo.dat", bytes(500))
    their_post(ours, tmp_path / "a.dat", records, headers={"X-Transport-md5": "0" * 32})
    their_post(ours, tmp_path / "a.gz", gzip.compress(bytes(33 << 20)))
    their_post(ours, tmp_path / "CH20097.2Hz.gz", gzip.compress(records[:38] + b"junk" + records[38:]))
    told = poll(ours, tmp_path / "base", status=1)
    assert "skipped article 1: it has no attachment" in told
    assert "skipped article 2: it has no MACCS records" in told
    assert "skipped article 3: its file does not match its X-Transport-md5" in told
    assert "skipped article 4: its file expands to more than the limit of 32 MiB" in told
    assert "article 5: 4 bytes of 'CH20097.2Hz' are no MACCS records" in told
    assert day_files(tmp_path / "base") == {day.name: records}


def test_a_server_that_has_lost_its_spool_is_read_from_its_start(day, tmp_path):
    data, port = day.read_bytes()[: 3 * HOUR], 0
    for spool, piece in (("old", data[:HOUR]), ("new", data[HOUR:])):
        (tmp_path / day.name).write_bytes(piece)
        with running(tmp_path, "news", "serve", "--port", port, "--spool", spool) as server:
            address = server.ready["tcp"][0]
            port = address.partition(":")[2]
            dryport("news", "post", address, tmp_path / day.name)
            told = poll(address, tmp_path / "base")
    assert "numbers its articles anew" in told
    assert day_files(tmp_path / "base") == {day.name: data}


@pytest.mark.long
def test_a_live_station_and_a_base_that_are_killed_end_up_with_the_same_file(news, tmp_path):
    station, base, link = tmp_path / "station", tmp_path / "base", tmp_path / "mag"
    collect = ["collect", "maccs", link, "-o", station, "--news", news, "--post-interval", 20, "--speed", 100]
    commands = [[*DRYPORT, *map(str, each)] for each in (collect, ["news", "poll", news, "-o", base, "--interval", 1])]

    def size(folder):
        return sum(path.stat().st_size for path in folder.glob("*.2hz"))

    def run_until(condition, hour):
        start = ["--start", f"2026-01-01T{hour:02}:00:00"]
        with subprocess.Popen(commands[0] + start) as poster, subprocess.Popen(commands[1]) as poller:
            try:
                wait_until(condition)
            finally:
                poster.kill()
                poller.kill()

    with running(tmp_path, "emulate", "maccs", "--link", link, "--speed", 100):
        run_until(lambda: size(base), hour=0)
        before = size(station)
        run_until(lambda: size(base) > before, hour=8)
    run_until(lambda: size(base) >= size(station), hour=16)
    assert day_files(base) == day_files(station)
    assert b"".join(files["AU26001.2hz"] for _, files in their_poll(news, tmp_path)) == day_files(base)["AU26001.2hz"]


def test_a_second_base_in_one_folder_is_refused(ours, tmp_path):
    with subprocess.Popen([*DRYPORT, "news", "poll", ours, "-o", tmp_path], stderr=subprocess.PIPE) as first:
        try:
            read_until(first.stderr, b"\n")
            assert "another base is writing" in poll(ours, tmp_path, status=2)
        finally:
            first.send_signal(signal.SIGTERM)
        assert first.wait(DEADLINE) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["post", "{news}", "absent.2hz"], "absent.2hz: No such file"),
        (["post", "{news}", "letter"], "letter: it has no MACCS records"),
        (["post", "{news}", "letter", "--group", "no.such"], "has no group no.such"),
        (["post", "{news}", "letter", "--group", "a\r\nQUIT"], "is no name of a newsgroup"),
        (["poll", "127.0.0.1:99999", "-o", "base"], "expected a news server as HOST or HOST:PORT"),
        (["poll", "{news}", "-o", "letter"], "cannot write to letter: it is not a folder"),
        (["serve", "--port", "0", "--spool", "letter"], "cannot write to letter: it is not a folder"),
        (["serve", "--port", "0"], "another news server is writing to spool"),
    ],
)
def test_a_wrong_call_is_refused(ours, tmp_path, arguments, message):
    (tmp_path / "letter").write_text("Dear reader\n")
    assert message in dryport("news", *(each.format(news=ours) for each in arguments), status=2, cwd=tmp_path).stderr
