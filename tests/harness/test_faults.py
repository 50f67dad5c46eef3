"""Each fault, seen from a client."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dryport.harness.faults.effects import effect_of
from dryport.harness.faults.link import BitFlip, Drop, Duplicate, Insert, Noise, Truncate
from dryport.harness.links.uart import misread
from dryport.harness.links.wire import INSTANT
from support import passes

SERIAL = """
devices:
  mag: {type: fvm400, field: [1, 2, 3]}
clients:
  c: {connect: mag}
steps:
"""
TCP = SERIAL.replace("clients:", "hosts:\n  server: {type: fm300, device: mag}\nclients:").replace(
    "connect: mag", "connect: server"
)
TCP += '  - {client: c, skip_to: "\\r\\n\\r\\n"}\n'
READING = r"A\x04 1, 2, 3\rD\x04"
ID = r'send: "id\n\n"'
ID_REPLY = r"200 OK\r\nid dryport\r\n\r\n"


def steps(*lines):
    return "".join(f"  - {{{line}}}\n" for line in lines)


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("bitflip, direction: out, offset: 3, bit: 1", r'expect: "A\x04 3, 2, 3\rD\x04"'),
        ("bitflip, direction: in, bit: 0", r'expect: "E\x04"'),
        ("drop, direction: out, offset: 2, size: 3", r'expect: "A\x04 2, 3\rD\x04"'),
        ("duplicate, direction: in", f'expect: "{READING * 2}"'),
        ("insert, direction: out, offset: 1, text: xy", r'expect: "Axy\x04 1, 2, 3\rD\x04"'),
        ("noise, direction: out, offset: 2, size: 3", r"match: 'A\x04[^ ][^1][^,] 2, 3\rD\x04'"),
        ("truncate, direction: out, offset: 4", r'expect: "A\x04 1"'),
        ("latency, delay: 2s", f'expect: "{READING}", not_before: 4s, within: 4.1s'),
        ("jitter, jitter: 1s", f'expect: "{READING}", not_before: 0.1s, within: 2.1s'),
        ("fragment, size: 1, gap: 1s, direction: out", f'expect: "{READING}", not_before: 12s'),
        ("stall, duration: 5s", f'expect: "{READING}", not_before: 5s, within: 5.1s'),
        ("stall, duration: 5s, direction: out, offset: 2", r'expect: "A\x04", silence: 4s'),
        ("silence", "silence: 5s"),
        ("silence, direction: out, offset: 2", r'expect: "A\x04"'),
        ("silence, at: 1s", f'expect: "{READING}"'),
        ("wrong_baud, direction: in", r"match: '(E\x04){2}'"),
        ("power_cycle", "silence: 5s"),
        ("saturated, axis: 1", r'expect: "A\x04 1, 110000, 3\rD\x04"'),
        *(
            (f"{kind}, rate: 0", f'expect: "{READING}"')
            for kind in ("bitflip", "drop", "duplicate", "insert", "noise", "truncate")
        ),
    ],
)
def test_a_serial_fault_and_its_repair(tmp_path, fault, check):
    during = steps(f"fault: {fault}, device: mag", f'client: c, send: "?", {check}')
    quiet = steps("client: c, silence: 0.5s") if "stall" not in fault else steps("wait: 6s", "client: c, discard: true")
    passes(tmp_path, SERIAL + during + quiet + steps("repair: mag", f'client: c, send: "?", expect: "{READING}"'))


def test_a_truncation_takes_one_message_only(tmp_path):
    first = steps(
        "fault: truncate, device: mag, direction: out, offset: 3", "client: c, send: D, expect: AM0, silence: 9s"
    )
    passes(tmp_path, SERIAL + first + steps(f'client: c, send: "?", expect: "{READING}"'))


def test_a_long_stall_loses_nothing(tmp_path):
    dumps = r"client: c, send: DDDDDDDDDD, match: '(AM00( 0, 0, 0\r){525}D\x04){10}', within: 2m"
    passes(tmp_path, SERIAL + steps("fault: stall, device: mag, direction: out, duration: 1m", dumps))


def test_a_stuck_sensor_and_a_power_cycle(tmp_path):
    passes(
        tmp_path,
        SERIAL
        + steps(
            "fault: stuck, device: mag",
            f'client: c, send: "?", expect: "{READING}"',
            "set: mag, field: [7, 8, 9]",
            f'client: c, send: "?SX1", expect: "{READING}A\\x04"',
            "repair: mag",
            "fault: power_cycle, device: mag, duration: 2s",
            "wait: 2.1s",
            r'client: c, send: "?", expect: "A\x04 7, 8, 9\rD\x04"',
            "fault: unplug, device: mag",
            "client: c, closed: true",
        ),
    )


@pytest.mark.parametrize("target", ["host: server", "client: c"])
@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("reset", "closed: true"),
        ("reset, offset: 3", f'{ID}, expect: "200", closed: true'),
        ("half_close, offset: 8", rf'{ID}, expect: "200 OK\r\n", closed: true'),
        ("trickle, gap: 1s, direction: out", f'{ID}, expect: "{ID_REPLY}", not_before: 21s'),
        ("slow_reader, bytes_per_second: 2", f'{ID}, expect: "{ID_REPLY}", not_before: 10.9s, within: 11.1s'),
        ("drop, direction: in", rf'{ID}, expect: "400 syntax error\r\n\r\n"'),
    ],
)
def test_a_tcp_fault_and_its_repair(tmp_path, target, fault, check):
    after = steps(
        f"repair: {target.split()[1]}", f'client: c, open: true, {ID}, skip_to: "\\r\\n\\r\\n", expect: "{ID_REPLY}"'
    )
    passes(tmp_path, TCP + steps(f"fault: {fault}, {target}", f"client: c, {check}") + after)


def test_a_crashed_server_says_no_goodbye_and_returns_on_its_port(tmp_path):
    crash = steps(
        "fault: crash, host: server",
        "client: c, closed: true",
        "repair: server",
        'client: c, open: true, expect: "200 OK"',
    )
    passes(tmp_path, TCP + crash + steps("file: server/EVENTLOG.001, lacks: stopped"))


@pytest.mark.parametrize("kind", [BitFlip, Drop, Duplicate, Insert, Noise])
@given(data=st.binary(max_size=200), size=st.integers(1, 50), seed=st.integers(0, 99))
def test_the_same_bytes_are_struck_however_they_are_grouped(kind, data, size, seed):
    whole, piecewise = effect_of(kind(rate=0.1), seed), effect_of(kind(rate=0.1), seed)
    pieces = [piecewise.alter(data[n : n + size], 0, INSTANT) for n in range(0, len(data), size)]
    assert b"".join(pieces) == whole.alter(data, 0, INSTANT)


def test_a_rate_is_the_chance_for_each_byte():
    altered = effect_of(BitFlip(rate=0.01), 1).alter(bytes(1_000_000), 0, INSTANT)
    assert 1_000_000 - altered.count(0) == pytest.approx(10_000, rel=0.04)
    assert set(altered) == {0, *(1 << bit for bit in range(8))}
    assert effect_of(Truncate(rate=1, count=0), 1).alter(b"abc", 0, INSTANT) == b"abc"


def test_a_receiver_at_twice_the_speed_sees_each_bit_twice():
    # 0x55 is start 0, then 1 0 1 0 1 0 1 0, stop 1. Doubled and framed anew: 0|01100110|0, and 0|01100111|1.
    assert misread(b"\x55", 9600, 19200) == b"\x66\xe6"
    assert misread(b"\x55", 9600, 9650) == b"\x55"


def test_a_repair_ends_a_delay_for_what_is_on_its_way(tmp_path):
    late = steps("fault: latency, device: mag, delay: 1h", 'client: c, send: "?", silence: 1s', "repair: mag")
    passes(tmp_path, SERIAL + late + steps(f'client: c, expect: "{READING}", within: 1s'))


def test_a_slow_client_gets_all_that_comes_before_its_disconnect(tmp_path):
    slow = steps("wait: 5m", "fault: slow_reader, client: c, bytes_per_second: 100")
    talk = r"""client: c, send: "get buffer\n\ndisconnect\n\n", skip_to: '\r\n\r\n200 OK\r\n\r\n', within: 5m"""
    passes(tmp_path, TCP + slow + steps(talk + ", not_before: 100s, closed: true"))


def test_sensor_faults_act_at_their_own_times(tmp_path):
    snapshot = r"'AS00( 1, 2, 3\r){140,145}( 110000, 2, 3\r){139,141}( 1, 2, 3\r){240,245}D'"
    passes(
        tmp_path,
        SERIAL
        + steps(
            r'client: c, send: RS, expect: "A\x04"',
            "fault: saturated, device: mag, axis: 0, at: 2.03s, duration: 2s",
            "wait: 8s",
            f"client: c, send: D, match: {snapshot}",
            "fault: stuck, device: mag, axis: 0",
            "set: mag, field: [4, 5, 6]",
            "fault: stuck, device: mag, axis: 1",
            "set: mag, field: [7, 8, 9]",
            r'client: c, send: "?", expect: "\x04A\x04 1, 5, 9\rD\x04"',
        ),
    )
