"""Probes that only read. Each accepts every reading that the manual allows."""

import contextlib
import re
from fnmatch import fnmatchcase
from itertools import pairwise

from dryport.harness.check.examination import (
    NUMBER,
    ROW,
    Examination,
    NotApplicable,
    fail,
    probe,
    require_error,
    require_ok,
)
from dryport.harness.check.peer import Reply
from dryport.harness.scenario.step import StepFailed

_LISTED = r"[^/]+/ *\d+ *B?/.*\d.*"
_LONGEST_WAIT = 15.0
_ABSENT = "8901010101.fmd"  # a valid name from before the server existed


@probe("greeting")
def greeting(exam: Examination) -> None:
    reply = exam.join()
    if (reply.code, reply.text.rstrip(". ")) != (200, "OK Welcome to the FM300 Net Server"):
        raise StepFailed("the greeting is not the manual's", b"200 OK Welcome to the FM300 Net Server\r\n", reply.raw)


@probe("framing.case")
def any_case(exam: Examination) -> None:
    replies = [exam.peer.ask(command) for command in ("id", "ID", "iD")]
    for reply in replies[1:]:
        if reply.raw != replies[0].raw:
            raise StepFailed("ID in capitals must be answered as id is", replies[0].raw, reply.raw)


@probe("framing.pipelining")
def pipelining(exam: Examination) -> None:
    alone = [exam.peer.ask(command).raw for command in ("id", "sn", "log")]
    exam.peer.send(b"id\r\n\r\nsn\r\n\r\nl")
    together = [exam.peer.reply("the reply to a command sent with another").raw for _ in range(2)]
    exam.peer.send(b"og\r\n\r\n")
    together.append(exam.peer.reply("the reply to a command sent in pieces").raw)
    if together != alone:
        raise StepFailed(
            "commands sent back to back must be answered as each is alone", b"".join(alone), b"".join(together)
        )


for _command, _form in {
    "id": "id( .*)?",
    "location": "location .*,.*",
    "sn": "sn( .*)?",
    "caldue": "caldue( .*)?",
    "coord": "coord +[01]",
    "log": "log +(on|off)",
}.items():

    @probe(f"command.{_command}")
    def one_line(exam: Examination, command: str = _command, form: str = _form) -> None:
        exam.ok(command, form)


@probe("command.si")
def interval(exam: Examination) -> None:
    reply = exam.ok("si", f"interval +({NUMBER})")
    seconds = float(reply.lines[0].split()[-1])
    if not (seconds >= 0.25 if exam.is_logging() else seconds == 0):
        fail("the interval must be 0 when not logging, and otherwise 0.25 or more", reply)


def _seconds(row: str) -> float:
    return float(row.partition(",")[0]) * 86400


@probe("command.get_sample")
def sample(exam: Examination) -> None:
    with exam.logging(True):
        reply = exam.peer.ask("get sample")
        if reply.code == 508 and exam.interval() <= _LONGEST_WAIT:  # logging has only just begun
            exam.peer.hears(exam.interval() + 0.5)
            reply = exam.peer.ask("get sample")
        require_ok(reply, "get sample", "sample", "coord +[01]", ROW)
        with exam.preparing():
            coord = exam.value("coord", "coord +[01]")
        if reply.lines[1].split()[-1] != coord:
            fail(f"the sample's coord line contradicts COORD, which says {coord}", reply)
        if (seconds := exam.interval()) <= _LONGEST_WAIT:
            deadline = exam.elapsed() + 2 * seconds + exam.timeout
            while exam.ok("get sample", more=".*").lines == reply.lines:
                if exam.elapsed() > deadline:
                    fail(f"the sample stays the same, though the interval is {seconds:g}s", reply)
                exam.peer.hears(seconds / 4)


def _require_buffer(reply: Reply) -> None:
    require_ok(reply, "get buffer", "buffer", "coord +[01]", f"interval +({NUMBER})", r"samples +\d+", more=ROW)
    if int(reply.lines[3].split()[-1]) != len(reply.lines) - 4:
        fail(f"the count of samples is not that of the {len(reply.lines) - 4} rows that follow", reply)


@probe("command.get_buffer")
def buffer(exam: Examination) -> None:
    with exam.logging(True):
        _require_buffer(reply := exam.peer.ask("get buffer"))
        if float(reply.lines[2].split()[-1]) != (seconds := exam.interval()):
            fail(f"the buffer's interval contradicts SI, which says {seconds:g}", reply)


def _listing(exam: Examination, command: str = "dir") -> dict[str, int]:
    reply = exam.peer.ask(command)
    if reply.code in (404, 550):
        return {}
    rows = [line.split("/") for line in require_ok(reply, command, "dir", more=_LISTED).lines[1:]]
    return {row[0].strip(): int(row[1].strip(" Bb")) for row in rows}


def _some_files(exam: Examination) -> dict[str, int]:
    with exam.preparing():
        files = _listing(exam)
    if not files:
        raise NotApplicable("the server has no data files")
    return files


@probe("command.dir")
def listing(exam: Examination) -> None:
    if not (before := _listing(exam)):
        return
    with contextlib.suppress(NotApplicable):
        with exam.preparing():
            reply = _download(exam)
        name, size = reply.lines[1].split()[-1].lower(), len(_content(reply))
        least, most = (
            {key.lower(): value for key, value in each.items()}.get(name, size) for each in (before, _listing(exam))
        )
        if not least <= size <= most + 2:  # the file may grow, and lack its last line end
            raise StepFailed(f"DIR gives {name} {most} bytes, but GET FILE sends {size}")


@probe("command.dir_pattern")
def wildcards(exam: Examination) -> None:
    files = _some_files(exam)
    name = min(files)
    for pattern in (name, f"?{name[1:]}", f"{name[:4]}*", "*.fmd"):
        found = _listing(exam, f"dir {pattern}")
        missing = [each for each in files if fnmatchcase(each.lower(), pattern.lower()) and each not in found]
        if wrong := missing or [each for each in found if not fnmatchcase(each.lower(), pattern.lower())]:
            raise StepFailed(f"DIR {pattern} {'leaves out' if missing else 'lists'} {wrong[0]}")


@probe("file.name")
def file_names(exam: Examination) -> None:
    for name in _some_files(exam):
        if not re.fullmatch(r"\d{10}\.fmd", name, re.IGNORECASE):
            raise StepFailed(f"DIR lists {name!r}, which is not ten digits and .fmd")


def _download(exam: Examination) -> Reply:
    """The longest file, which shows the most."""
    files = _some_files(exam)
    name = max(files, key=files.__getitem__)
    return exam.ok(f"get file {name}", "file", f"name +{re.escape(name)}", r"length +\d+", more=".*")


def _content(reply: Reply) -> bytes:
    return reply.raw.split(b"\n", 4)[4].removesuffix(b"\n").removesuffix(b"\r")


def _file_lines(exam: Examination) -> Reply:
    with exam.preparing():
        reply = _download(exam)
    return reply._replace(lines=reply.lines[3:])


@probe("command.get_file")
def download(exam: Examination) -> None:
    reply = _download(exam)
    content = _content(reply)
    if int(reply.lines[2].split()[-1]) not in (len(content), len(content.rstrip(b"\r\n"))):
        fail(f"the length line does not give the {len(content)} bytes that follow", reply)


@probe("file.header")
def file_header(exam: Examination) -> None:
    require_ok(_file_lines(exam), "get file", "sn( .*)?", "longitude( .*)?", "latitude( .*)?", "coord +[01]", more=".*")


@probe("file.rows")
def file_rows(exam: Examination) -> None:
    reply = _file_lines(exam)
    if not reply.lines[4:]:
        raise NotApplicable("no data file has a sample yet")
    require_ok(reply._replace(lines=reply.lines[4:]), "get file", more=ROW)
    if not 32874 <= float(reply.lines[4].partition(",")[0]) <= 73051:
        fail("as days since 1899-12-30, the first time stamp is not in the years 1990 to 2099", reply)


@probe("file.rotation")
def rotation(exam: Examination) -> None:
    reply = _file_lines(exam)
    if (rows := len(reply.lines) - 4) > 3600:
        fail(f"a file has {rows} samples", reply)
    if rows < 3600:
        raise NotApplicable("no data file is full yet")


@probe("command.broadcast")
def broadcast_state(exam: Examination) -> None:
    with exam.logging(True):
        exam.ok("broadcast", "broadcast +off")
        if exam.is_single():
            return
        with contextlib.closing(exam.connect()) as other:
            other.greeting()
            other.ask("broadcast on")
            reply = _ask_during_broadcast(exam, "broadcast")
            other.ask("broadcast off")
        if not re.search(rb"(?i)broadcast +off", reply.raw):
            fail("another client's BROADCAST ON must not change this one's state", reply)


def _is_broadcast(reply: Reply) -> bool:
    """The manual does not give its form, so anything that ends in one sample row counts."""
    lines = reply.raw.decode("latin-1").strip().splitlines()
    return len(lines) <= 4 and bool(re.fullmatch(ROW, lines[-1]))


def _ask_during_broadcast(exam: Examination, command: str) -> Reply:
    exam.peer.send(command.encode() + b"\r\n\r\n")
    deadline = exam.elapsed() + exam.timeout
    while True:
        exam.peer.skip_lines(ROW)
        reply = exam.peer.reply(f"the reply to {command.upper()}")
        if not _is_broadcast(reply) or exam.elapsed() > deadline:
            return reply


def _waitable_interval(exam: Examination) -> float:
    if (seconds := exam.interval()) > _LONGEST_WAIT:
        raise NotApplicable(f"samples are {seconds:g}s apart")
    if exam.peer.ask("get sample").code == 505:
        raise NotApplicable("the server's instrument is not responding")
    return seconds


@probe("command.broadcast_set")
def broadcast(exam: Examination) -> None:
    with exam.logging(True):
        seconds = _waitable_interval(exam)
        require_ok(_ask_during_broadcast(exam, "broadcast on"), "broadcast on")
        count = 4 if seconds <= 2 else 1
        patience = (count + 1) * seconds + exam.timeout
        if not (heard := exam.peer.hears(patience, f"(?ms)(?:^{ROW}\r?\n.*?){{{count}}}")):
            raise StepFailed(f"fewer than {count} samples came in {patience:g}s after BROADCAST ON")
        stamps = map(_seconds, re.findall(f"(?m)^{ROW}(?=\r?\n)", heard.decode("latin-1")))
        # Any one sample may be missed, but the shortest step shows the rate.
        if not 0 < min((b - a for a, b in pairwise(stamps)), default=seconds) < 1.5 * seconds + 0.1:
            raise StepFailed(f"the broadcast is not one new sample every {seconds:g}s", received=heard)
        require_ok(_ask_during_broadcast(exam, "broadcast"), "broadcast", "broadcast +on")
        require_ok(_ask_during_broadcast(exam, "broadcast off"), "broadcast off")
        if heard := exam.peer.hears(1.2 * seconds + 0.1):
            raise StepFailed("samples go on after BROADCAST OFF", b"", heard)


@probe("broadcast.whole")
def broadcast_between_replies(exam: Examination) -> None:
    with exam.logging(True):
        end = exam.elapsed() + 1.2 * _waitable_interval(exam) + 0.1
        with exam.preparing():
            _require_buffer(exam.peer.ask("get buffer"))
            require_ok(_ask_during_broadcast(exam, "broadcast on"), "broadcast on")
        while exam.elapsed() < end:
            _require_buffer(_ask_during_broadcast(exam, "get buffer"))
            exam.peer.hears(0.02)
        _ask_during_broadcast(exam, "broadcast off")
        exam.leave()


@probe("mode.multiple")
def many_clients(exam: Examination) -> None:
    if exam.is_single():
        raise NotApplicable("the server is in single-client mode")
    with contextlib.closing(exam.connect()) as second, contextlib.closing(exam.connect()) as third:
        for other in (second, third):
            if (reply := other.greeting()).code != 200:
                fail("a further client must be greeted too", reply)
        replies = [peer.ask("id") for peer in (third, second, exam.peer)]
    if len({reply.raw for reply in replies}) > 1:
        raise StepFailed("each client must get the same reply to ID", replies[-1].raw, replies[0].raw)


@probe("error.501")
def second_client(exam: Examination) -> None:
    exam.need_single()
    with contextlib.closing(exam.connect()) as second:
        require_error(second.greeting(), "A second client", 501)


@probe("mode.single")
def next_client(exam: Examination) -> None:
    exam.need_single()
    if (reply := exam.join()).code != 200:
        fail("the next client must be greeted once the first has left", reply)


@probe("command.disconnect")
def disconnect(exam: Examination) -> None:
    peer = exam.peer
    peer.send(b"disconnect\r\n\r\n")
    if not peer.is_closed_within(exam.timeout):
        raise StepFailed(f"the connection is still open {exam.timeout:g}s after DISCONNECT", received=peer.hears(0))


@probe("error.400")
def syntax_error(exam: Examination) -> None:
    exam.refused("xyzzy", 400)


@probe("error.401")
def parameter_error(exam: Examination) -> None:
    exam.refused("get file", 401)
    exam.refused("broadcast maybe", 401, *([] if exam.is_logging() else [509]))


@probe("error.403")
def no_control(exam: Examination) -> None:
    if exam.is_single():
        raise NotApplicable("the server is in single-client mode")
    exam.refused("dev get coord", 403)  # a command that does no harm if it is wrongly obeyed
    if exam.may_change:
        exam.refused(f"log {'on' if exam.is_logging() else 'off'}", 403)
        if seconds := exam.interval():
            exam.refused(f"si {seconds:g}", 403)


@probe("error.404")
def nothing_listed(exam: Examination) -> None:
    reply = exam.peer.ask(f"dir {_ABSENT}")
    if reply.code == 200:  # the manual allows an empty list too
        require_ok(reply, f"dir {_ABSENT}", "dir")
    else:
        require_error(reply, "DIR of a missing file", 404, 550)


@probe("error.550")
def missing_file(exam: Examination) -> None:
    exam.refused(f"get file {_ABSENT}", 550, 404)


@probe("error.553")
def bad_name(exam: Examination) -> None:
    exam.refused("get file xyzzy.txt", 553)


@probe("error.505")
def dead_instrument(exam: Examination) -> None:
    for command in ("get sample", "dev get coord"):
        if (reply := exam.peer.ask(command)).code == 505:
            return require_error(reply, command.upper(), 505)
    raise NotApplicable("nothing shows that the server's instrument is silent")


@probe("error.508")
def no_samples(exam: Examination) -> None:
    with exam.logging(False):
        exam.refused("get sample", 508)
        exam.refused("get buffer", 508)


@probe("error.509")
def no_broadcast(exam: Examination) -> None:
    with exam.logging(False):
        exam.refused("broadcast on", 509)
