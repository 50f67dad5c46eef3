"""Dumps over real ptys: our sender against other receivers, our receiver against other senders, and the collector."""

import asyncio
import contextlib
import io
import os
import random
import select
import signal
import subprocess
import threading
import tty

import pytest
import serial

from dryport.server.logr53 import xmodem as ours
from dryport.server.serial_port import SerialPort
from support import DEADLINE, DRYPORT, dryport, module, passes, program, read_until, running, wait_until

START = ["--start", "2026-01-01T12:00:01"]


@contextlib.contextmanager
def logger(folder, history, *arguments):
    settings = ["--set", "card=card.dat", "--set", f"history={history}", "--set", "sync=0"]
    with running(folder, "emulate", "logr53", *START, *settings, *arguments) as process:
        yield process.ready["serial"][0]


def say(port, text, ending):
    port.write(text)
    return read_until(port, ending)


def begin_dump(port, sectors):
    say(port, b"#STOP\r\n", b"STOPPED\r\n")
    if sectors:
        say(port, b"#XMODE\r\n", b"-> ")
        say(port, b"322\r\n", b"-> ")
    say(port, b"%d\r" % sectors if sectors else b"#XMODE\r", b"38400 then hit any key\r\n")
    port.baudrate = 38400
    port.write(b"\r")


def is_sampling(path):
    with serial.Serial(path, 9600) as port:
        say(port, b"#STAT\r", b"Sampling ")
        return read_until(port, b"\r\n") == b"GO\r\n"


@pytest.mark.parametrize("flags", [[], ["--with-crc"]], ids=["checksum", "crc"])
@pytest.mark.parametrize(("minutes", "pacing"), [(40, "--pacing"), (560, "--no-pacing")])
def test_rx_receives_the_card(tmp_path, flags, minutes, pacing):
    with logger(tmp_path, f"{minutes}m", pacing) as path, serial.Serial(path, 9600) as port:
        begin_dump(port, minutes // 8)
        with open(path, "r+b", buffering=0) as line:
            command = [program("rx"), "--binary", *flags, "dump"]
            subprocess.run(command, stdin=line, stdout=line, cwd=tmp_path, timeout=DEADLINE, check=True)
        port.baudrate = 9600
        say(port, b"#GO\r", b"Sampling GO\r\n")
    assert (tmp_path / "dump").read_bytes() == (tmp_path / "card.dat").read_bytes()
    assert (tmp_path / "dump").stat().st_size == 64 * minutes


@pytest.mark.parametrize("crc", [0, 1])
def test_the_xmodem_package_receives_a_whole_pcmcia_card(tmp_path, crc):
    card = ["--set", "card_type=pcmcia", "--set", "capacity=135168", "--no-pacing"]
    with logger(tmp_path, "64m", *card) as path, serial.Serial(path, 9600, timeout=DEADLINE) as port:
        begin_dump(port, 0)
        modem = module("xmodem").XMODEM(
            lambda size, timeout=1: port.read(size), lambda data, timeout=1: port.write(data)
        )
        assert modem.recv(dump := io.BytesIO(), crc_mode=crc, quiet=1) == 135168
    assert dump.getvalue() == (tmp_path / "card.dat").read_bytes()


def receive_from(send):
    """`send` gets the other end of the line."""
    master, slave = os.openpty()
    tty.setraw(slave)
    blocks = []

    async def receive():
        port = SerialPort(os.ttyname(slave), 38400)
        await port.open()
        sender.start()
        await ours.Receiver(port).receive(blocks.append)
        await asyncio.to_thread(sender.join, DEADLINE)
        port.close()

    sender = threading.Thread(target=send, args=[master], daemon=True)
    try:
        asyncio.run(receive())
    finally:
        os.close(master)
        os.close(slave)
    return b"".join(blocks)


@pytest.mark.parametrize("flags", [[], ["--1k"]], ids=["128", "1k"])
def test_our_receiver_takes_a_file_from_sx(tmp_path, flags):
    (tmp_path / "file").write_bytes(data := random.Random(1).randbytes(40960))
    command = [program("sx"), "--binary", *flags, tmp_path / "file"]
    assert receive_from(lambda line: subprocess.run(command, stdin=line, stdout=line, timeout=DEADLINE)) == data


def test_damage_that_a_checksum_misses_is_not_stored(monkeypatch):
    monkeypatch.setattr(ours, "_REPLY_SECONDS", 0.4)
    data, package, frames = random.Random(2).randbytes(512), module("xmodem"), []

    def send(line):
        def get(size, timeout=1):
            while select.select([line], [], [], DEADLINE)[0]:
                if (byte := os.read(line, 1)) != b"C":  # a sender that knows no CRC
                    return byte

        def put(frame, timeout=1):
            frames.append(frame)
            swapped = frame[:3] + frame[4:5] + frame[3:4] + frame[5:]
            return os.write(line, swapped if len(frames) == 3 else frame)

        package.XMODEM(get, put).send(io.BytesIO(data), quiet=True)

    assert receive_from(send) == data
    assert len(frames[0]) == 132


def test_collect_on_a_noisy_line(tmp_path):
    with logger(tmp_path, "51m", "--fault", "bitflip:rate=0.001", "--seed", 3) as path:
        said = dryport("collect", "logr53", path, "-o", tmp_path / "out" / "dump.dat").stderr
    assert (tmp_path / "out" / "dump.dat").read_bytes() == (tmp_path / "card.dat").read_bytes()
    assert "100% of 3264 bytes" in said and "asked for again" in said and "sampling has started again" in said


@pytest.mark.long
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_dump_keeps_the_old_file_and_is_taken_up_again(tmp_path, stop, status):
    (output := tmp_path / "dump.dat").write_bytes(b"earlier")
    draft = tmp_path / "dump.dat.part"
    with logger(tmp_path, "80m") as path:
        with subprocess.Popen([*DRYPORT, "collect", "logr53", path, "-o", output], stderr=subprocess.PIPE) as first:
            wait_until(lambda: draft.exists() and draft.stat().st_size > 1024, "the first blocks")
            first.send_signal(stop)
            assert b"Traceback" not in first.communicate(timeout=DEADLINE)[1]
        assert (first.returncode, output.read_bytes()) == (status, b"earlier")
        assert stop == signal.SIGKILL or is_sampling(path)
        assert "  0% of" not in dryport("collect", "logr53", path, "-o", output).stderr
        assert is_sampling(path)
    assert output.read_bytes() == (tmp_path / "card.dat").read_bytes() and not draft.exists()


def test_collect_names_what_is_wrong(tmp_path):
    assert "cannot open" in dryport("collect", "logr53", tmp_path / "port", "-o", tmp_path / "x", status=2).stderr
    with logger(tmp_path, "0", "--fault", "silence:direction=out") as path:
        assert "not an ordinary file" in dryport("collect", "logr53", path, "-o", tmp_path, status=2).stderr
        said = dryport("collect", "logr53", path, "-o", tmp_path / "x", "--speed", 100, status=1).stderr
    assert "no answer to #STOP" in said and "SAMPLING MAY BE STOPPED" in said
    assert list(tmp_path.glob("x*")) == []


def rig(device, steps):
    hosts = "hosts: {laptop: {type: logr53, device: buoy}}"
    return f"devices: {{buoy: {{type: logr53, {device}}}}}\n{hosts}\nsteps: [{steps}, {{audit: laptop}}]"


@pytest.mark.parametrize("records", [0, 1, 8, 16384])
def test_cards_of_every_size(tmp_path, records):
    steps = f"{{finish: laptop}}, {{file: laptop/card.dat, size: {records * 64}}}"
    passes(tmp_path, rig(f"history: {records}m, pacing: false", steps))


def test_the_collector_waits_while_the_logger_synchronizes(tmp_path):
    steps = "{finish: laptop}, {start: laptop}, {wait: 25s}, {file: laptop/*.part}, {finish: laptop, within: 9s}"
    passes(tmp_path, rig("history: 5m, sync: 30s", steps))


@pytest.mark.parametrize("seed", range(6))
def test_a_very_noisy_line_still_gives_the_exact_card(tmp_path, seed):
    faults = "faults: [{fault: bitflip, rate: 0.003}, {fault: drop, rate: 0.001}, {fault: duplicate, rate: 0.002}]\n"
    passes(tmp_path, faults + rig("history: 2h", "{finish: laptop}"), seed=seed)


def test_noise_that_a_crc_misses_is_caught_by_a_second_copy():
    data, package, frames = random.Random(3).randbytes(512), module("xmodem"), []
    damage = {2: 1 << 100, 3: 0x11021 << 100}  # the second is the CRC's own polynomial

    def send(line):
        def put(frame, timeout=1):
            frames.append(frame)
            return os.write(line, (int.from_bytes(frame) ^ damage.get(len(frames), 0)).to_bytes(len(frame)))

        package.XMODEM(lambda size, timeout=1: os.read(line, size), put).send(io.BytesIO(data), quiet=True)

    assert receive_from(send) == data
