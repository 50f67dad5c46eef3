"""python -m benchmarks [GROUP...]: a Markdown table, and exit status 1 if a target is missed."""

import compileall
import os
import platform
import sys
import tempfile
from pathlib import Path

import dryport
from benchmarks import decoding, latency, pacing, programs, release, scale, virtual

GROUPS = {
    module.__name__.rpartition(".")[2]: module
    for module in (latency, pacing, virtual, release, programs, decoding, scale)
}


def main() -> int:
    if unknown := set(sys.argv[1:]) - set(GROUPS):
        sys.exit(f"no group is called {min(unknown)}; choose from {', '.join(GROUPS)}")
    for package in Path(dryport.__file__).parent.glob("[a-z]*/"):
        compileall.compile_dir(package, quiet=1)  # as pip has done for the peers
    print(f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}\n")
    print("| Figure | dryport | Baseline | Result | Target | Met |\n|---|---|---|---|---|---|")
    missed = 0
    for name in sys.argv[1:] or GROUPS:
        with tempfile.TemporaryDirectory() as folder:
            for figure in GROUPS[name].measure(Path(folder)):
                print(figure, flush=True)
                missed += not figure.met
    return int(missed > 0)


sys.exit(main())
