"""The driver of the mutation run tells a killed mutant from a survivor, and leaves nothing of one that hangs."""

import pytest
from mutation.run import Judge, Mutant

from support import ROOT, is_gone, wait_until

MODULE = "server/fm300/replies.py"
COMMAND = ("run", "fm300/syntax", "-j1")
HANG = """
import pathlib, subprocess
child = subprocess.Popen(["sleep", "60"])
pathlib.Path({note!r}).write_text(str(child.pid))
while True:
    pass
"""


@pytest.mark.long
def test_the_verdicts(tmp_path):
    original = (ROOT / MODULE).read_text(encoding="utf-8")
    judge = Judge(tmp_path)
    judge.calibrate([COMMAND])

    wrong_reply = Mutant(MODULE, 1, original.replace("syntax error", "sin tax error"))
    assert judge.verdict(wrong_reply, [COMMAND]) == "run"

    unused_reply = Mutant(MODULE, 1, original.replace("file not found", "file not there"))
    assert judge.verdict(unused_reply, [COMMAND]) == "survived"
    assert judge.diff(unused_reply) == f'{MODULE}:1\n  - 550: "file not found",\n  + 550: "file not there",'

    note = tmp_path / "child"
    endless = Mutant(MODULE, 1, original + HANG.format(note=str(note)))
    judge.cpu_limits[COMMAND] = 2
    assert judge.verdict(endless, [COMMAND]) == "limit"
    wait_until(lambda: is_gone(note.read_text()), "the end of the mutant's child")
