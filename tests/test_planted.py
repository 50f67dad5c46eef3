"""Campaigns catch the defects of planted.py. `make soak` gives each 100 seeds; otherwise only the first five run."""

import os
import re
import sys

import pytest

from planted import PLANTED
from support import ROOT, dryport

IS_SOAK = bool(os.environ.get("DRYPORT_ALL_PLANTED"))
# No schedule of the first hundred brings these about. docs/audit.md says why.
MISSED = {
    "records behind an unfinished frame are dropped with the port",
    "only the last KiB of held-up bytes is kept",
    "only the last byte of a CRC is compared",
    "the backlog holds 16 KiB in place of 16 MiB",
}


@pytest.mark.long
@pytest.mark.parametrize("defect", PLANTED if IS_SOAK else PLANTED[:5], ids=lambda defect: defect[0])
def test_a_campaign_catches(tmp_path, defect):
    name, campaign, _, *change = defect
    if name in MISSED:
        pytest.xfail("a hundred seeds are known to miss it")
    command = [sys.executable, ROOT / "tests/mutate.py", *change]
    flags = "--seeds", 100 if IS_SOAK else 10, "-j1"
    report = dryport("campaign", campaign, *flags, command=command, status=1, cwd=tmp_path).stdout.decode()
    rules = re.findall(r"\.yaml:\d+: ([a-z ]+): ", report)
    assert set(rules) - {"crash", "hang"}, "the audit must catch it, not an exception"
    assert "did not repeat" not in report


def test_the_wire_is_shown_around_the_fault_of_a_shrunk_failure(tmp_path):
    command = [sys.executable, ROOT / "tests/mutate.py", *PLANTED[0][3:]]
    flags = "--seeds", 5, "--only", "silence", "-j1"
    report = dryport("campaign", "fm300", *flags, command=command, status=1, cwd=tmp_path).stdout.decode()
    fault = float(re.search(r"([\d.]+)s +mag fault: silence", report)[1])
    assert any(abs(float(time) - fault) < 1.5 for time in re.findall(r"([\d.]+)s +mag (?:->|<-)", report))
