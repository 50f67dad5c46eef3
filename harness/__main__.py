"""The `dryport` command, and `python -m dryport`."""

import gc
import signal
import sys


def main() -> None:
    """Run the command line, and exit with its status."""
    gc.set_threshold(50_000)  # the default of 700 spends a tenth of the start-up on collecting nothing
    # Both stop it in good order, also under a script that has started it in the background with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        from dryport.harness.cli.main import run

        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # or Python would search all that it has for garbage, just before the system takes it away


if __name__ == "__main__":
    main()
