"""The `dryport` command, and `python -m dryport.harness`."""

import gc
import signal
import sys


def main() -> None:
    gc.set_threshold(50_000)  # the default of 700 spends a tenth of the start-up on collecting nothing
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it tidies up as on Ctrl-C
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        from dryport.harness.cli.main import run

        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
