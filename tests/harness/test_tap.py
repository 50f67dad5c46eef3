"""Recording an instrument, playing the recording, and comparing it with the emulator."""

import pytest
import serial

from dryport import Emulator, InputError
from support import dryport, running

CONVERSATION = [(b"SC2", 2), (b"GC", 4), (b"?", 13), (b"SX1", 2), (b"GX", 4)]


def converse(path, conversation=CONVERSATION):
    with serial.Serial(str(path), timeout=30) as port:
        return [port.write(request) and port.read(length) for request, length in conversation]


def record(folder, conversation=CONVERSATION, **instrument):
    with Emulator("fvm400", field=[1, 2, 3], **instrument) as real:
        with running(folder, "tap", real.port, "-o", "t.jsonl", "--link", "tap"):
            return converse(folder / "tap", conversation)


def test_a_recording_plays_as_a_device(tmp_path):
    replies = record(tmp_path)
    assert replies == [b"A\x04", b"A2D\x04", b"A\x04 1, 2, 3\rD\x04", b"A\x04", b"A1D\x04"]
    with running(tmp_path, "emulate", "transcript", "--replay", "t.jsonl") as player:
        assert converse(player.ready["serial"][0]) == replies
        assert converse(player.ready["serial"][0], [(b"~?", 13)] * 2) == [replies[2]] * 2
    assert "never overwritten" in dryport("tap", "loop://", "-o", tmp_path / "t.jsonl", status=2).stderr


def test_a_comparison_confirms_a_guess(tmp_path):
    record(tmp_path)
    text = dryport("compare", tmp_path / "t.jsonl", "fvm400").stdout.decode()
    assert "ASSUMED  this recording confirms the guess" in next(line for line in text.splitlines() if '"GC"' in line)
    assert "4 same, 1 of the same shape, 0 different" in text


def test_a_comparison_shows_where_a_guess_is_wrong(tmp_path):
    record(tmp_path, [(b"Q", 4), (b"?", 13)], commands={"get_component": "Q"})
    assert (
        'recorded: "A0D\\x04"\n    emulated: "E\\x04"'
        in dryport("compare", tmp_path / "t.jsonl", "fvm400", status=1).stdout.decode()
    )
    dryport("compare", tmp_path / "t.jsonl", "fvm400", "--set", "commands.get_component=Q")


def test_version_1_of_the_transcript_opens(tmp_path):
    (path := tmp_path / "t.jsonl").write_text(
        '{"transcript": 1, "start": "2026-01-01T12:00:00.000Z", "seed": 0}\n'
        '{"t": 0.1, "link": "mag", "kind": "in", "data": "?"}\n'
        '{"t": 0.2, "link": "mag", "kind": "out", "data": "\\u00ff!"}\n'
        '{"t": 0.3, "link": "mag", "ki'
    )
    with Emulator("transcript", replay=path) as player:
        assert converse(player.port, [(b"?", 2)]) == [b"\xff!"]
    path.write_text(path.read_text() + "\n")
    with pytest.raises(InputError, match=r"t\.jsonl:4: not an event"):
        Emulator("transcript", replay=path).start()


def test_a_transcript_replays_at_its_own_speed(tmp_path):
    def ask(path):
        with serial.Serial(path, 19200, timeout=30) as port:
            return port.write(b"GX") and port.read(4)

    with running(tmp_path, "emulate", "fvm400", "--set", "baud=19200", "--transcript", "t.jsonl") as first:
        ask(first.ready["serial"][0])
    with Emulator("transcript", replay=tmp_path / "t.jsonl") as player:
        assert ask(player.port) == b"A0D\x04"
