"""The collector against loggers that differ from the emulator where nothing is known of the real one."""

import contextlib
import io
import os
import random
import select
import threading
import tty

import pytest

from dryport.simulators.logr53 import replies
from support import DEADLINE, dryport, module, passes

RECORDS = b"".join(random.Random(number).randbytes(62) + b"\xa5\xa5" for number in range(300))
HOLED = RECORDS[:11008] + b"\xff" * 2048 + RECORDS[11008:]


@contextlib.contextmanager
def other_logger(card, listing, fill=b"\xff", asks=True):
    """One made of the sensor modules' prompts and the xmodem package. Without `fill`, it stops where its data does."""
    master, slave = os.openpty()
    tty.setraw(slave)
    package = module("xmodem")

    def get(size, timeout=1):
        return os.read(master, size) if select.select([master], [], [], DEADLINE)[0] else b"\r"

    def put(data, timeout=1):
        return os.write(master, data)

    def ask(prompt=b""):
        put(prompt)
        return b"".join(iter(lambda: get(1), b"\r"))

    def dump():
        data = card
        if asks:
            begin = 512 * (int(ask(b"Start sector # (322 is first, 0 aborts) ->")) - 322)
            size = 512 * int(ask(b"\r\nNumber of sectors (1 to 2048, default is 512) ->"))
            data = (card[begin:] + fill * size)[:size]
        put(b"\r\nSet terminal speed for 38400 then hit any key\r\n")
        get(1)
        package.XMODEM(get, put).send(io.BytesIO(data), quiet=True)

    def serve():
        answers = {b"#STOP": b"Sampling STOPPED\r\n", b"#FS": listing and listing + b"\r\n9 bytes free\r\r\n"}
        while (command := ask()) != b"#GO":
            dump() if command == b"#XMODE" else put(answers.get(command, b""))
        put(b"Sampling GO\r\n")

    (thread := threading.Thread(target=serve, daemon=True)).start()
    try:
        yield os.ttyname(slave)
    finally:
        thread.join(DEADLINE)
        os.close(master)
        os.close(slave)


@pytest.mark.parametrize(
    ("card", "logger", "saved", "said"),
    [
        (RECORDS, {"listing": b"LOGR001.DAT 29 Mar 2012 19,200"}, RECORDS, "100% of 19200"),
        (RECORDS, {"listing": b"03-29-12 10:34  19200 LOGR001 DAT"}, RECORDS, "100% of 19200"),
        (RECORDS, {"listing": b"LOGR001.DAT 19200", "fill": b""}, RECORDS, "100% of 19200"),
        (RECORDS, {"listing": b"LOGR001.DAT 640"}, RECORDS[:640], "holds more after the 640 bytes"),
        (HOLED, {"listing": b"LOGR001.DAT 21K", "fill": b"\0"}, HOLED, "gives no size"),
        (RECORDS[:192], {"listing": b"LOGR001.DAT", "fill": b""}, RECORDS[:192], "gives no size"),
        (RECORDS[:640], {"listing": b"", "asks": False}, RECORDS[:640], "in the middle of a sector; trying again"),
    ],
    ids=["dated", "size first", "stops at the end", "old data", "no size", "neither", "no listing or whole sector"],
)
def test_other_listings_and_endings(tmp_path, card, logger, saved, said):
    with other_logger(card, **logger) as path:
        assert said in dryport("collect", "logr53", path, "-o", tmp_path / "dump", "--speed", 3).stderr
    assert (tmp_path / "dump").read_bytes() == saved


@pytest.mark.parametrize("minutes", [0, 20, 192, 500])
@pytest.mark.parametrize("fault", ["offset: 23, bit: 0, direction: in", "rate: 0.001"], ids=["323 for 322", "noise"])
def test_without_a_size_a_bad_line_still_gives_the_exact_card(tmp_path, monkeypatch, minutes, fault):
    monkeypatch.setattr(replies, "listing", lambda used, free: b"9 bytes free\r\r\n")
    scenario = f"""
        faults: [{{fault: bitflip, device: buoy, {fault}}}]
        devices: {{buoy: {{type: logr53, history: {minutes}m}}}}
        hosts: {{laptop: {{type: logr53, device: buoy}}}}
        steps: [{{finish: laptop, says: gives no size}}, {{audit: laptop}}]
    """
    passes(tmp_path, scenario)
