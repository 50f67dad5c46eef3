"""Programs that we did not write, in virtual time."""

import json
import os
import sys
from datetime import datetime

import pytest

from support import DRYPORT, START, apart, dryport, program


@pytest.mark.long
def test_gpsd_follows_the_gpscard_for_an_hour(tmp_path):
    logs = [f"log {name} ontime 1" for name in ("gpgga", "gprmc", "gpzda")]
    place = "world={latitude: -33.8568, longitude: 151.2153, elevation: 21.5}"
    # The network is this test's own, so the usual port is free.
    script = f'{program("gpsd")} -N -n "$0" & sleep 1; exec {program("gpspipe")} -w'
    arguments = "--duration", "1h", "--set", place, "--set", "noise=0", "--set", f"startup={logs}"
    environment = {**os.environ, "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/no-bus"}
    command = [*apart(), *DRYPORT]
    done = dryport("exec", "gpscard", *arguments, "--", "sh", "-c", script, "{port}", command=command, env=environment)
    reports = map(json.loads, done.stdout.splitlines())
    fixes = [report for report in reports if {"time", "lat"} <= report.keys()]
    seconds = {datetime.fromisoformat(fix["time"]).timestamp() - START for fix in fixes}
    assert seconds >= set(range(10, 3599))
    assert [(fix["lat"], fix["lon"]) for fix in fixes] == [pytest.approx((-33.8568, 151.2153), abs=1e-6)] * len(fixes)


def test_rx_receives_a_card_at_the_true_baud_rate(tmp_path):
    sectors = 180  # a day of records
    source = f"""
import serial, subprocess, sys, time
port = serial.Serial(sys.argv[1], 9600)
for command, prompt in (b"#STOP", b"STOPPED"), (b"#XMODE", b"-> "), (b"322", b"-> "), (b"{sectors}", b"any key\\r\\n"):
    port.write(command + b"\\r")
    port.read_until(prompt)
port.baudrate = 38400
port.write(b"\\r")
line = open(sys.argv[1], "r+b", buffering=0)
began = time.monotonic()
subprocess.run(["{program("rx")}", "--binary", "--with-crc", "dump"], stdin=line, stdout=line, check=True)
print(time.monotonic() - began)
"""
    card = "--set", "card=card.dat", "--set", "history=1d", "--set", "sync=0", "--start", "2026-01-01T12:00:01"
    done = dryport("exec", "logr53", *card, "--", sys.executable, "-c", source, "{port}", cwd=tmp_path)
    assert (tmp_path / "dump").read_bytes() == (tmp_path / "card.dat").read_bytes()
    on_the_line = 4 * sectors * (133 + 1) * 10 / 38400  # each block with its header and CRC, and its ACK
    assert on_the_line <= float(done.stdout) <= on_the_line + 3  # rx pauses before it ends
