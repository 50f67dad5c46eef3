"""Fuzz the parsers with atheris: run.py [--seconds N] [-j N] [TARGET...]. Failing inputs go to tests/fuzz/found."""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

FOUND = Path(__file__).parent / "found"
sys.path[0] = str(FOUND.parent.parent)


def fuzz(name, seconds, corpus):
    import atheris

    with atheris.instrument_imports(include=["dryport"]):
        from fuzz import targets

        for index, data in enumerate(targets.seeds(name)):
            Path(corpus, f"seed-{index}").write_bytes(data)
        targets.TARGETS[name](b"")
    flags = [f"-max_total_time={seconds}", "-max_len=4096", "-timeout=20", f"-artifact_prefix={FOUND}/{name}-"]
    atheris.Setup([sys.argv[0], *flags, corpus], lambda data: targets.TARGETS[name](data))
    atheris.Fuzz()


def supervise(name, seconds):
    with tempfile.TemporaryDirectory() as corpus:
        command = [sys.executable, __file__, "--seconds", str(seconds), "--corpus", corpus, name]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
    lines = [line for line in done.stdout.splitlines() if not line.startswith(("#", "INFO"))]
    print(
        f"{name}:",
        "\n".join(lines[-30:] if done.returncode else [line for line in lines if line[:4] == "Done"]),
        flush=True,
    )
    return done.returncode


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TARGET")
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--jobs", "-j", type=int, default=os.cpu_count())
    parser.add_argument("--corpus", help="fuzz one target in this process, and keep its inputs in this folder")
    arguments = parser.parse_args()
    FOUND.mkdir(exist_ok=True)
    if arguments.corpus:
        fuzz(arguments.names[0], arguments.seconds, arguments.corpus)
    from fuzz.targets import TARGETS

    with ThreadPoolExecutor(arguments.jobs) as pool:
        sys.exit(any(list(pool.map(lambda name: supervise(name, arguments.seconds), arguments.names or TARGETS))))
