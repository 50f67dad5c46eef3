"""What the file system can tell of a file, and do to it, on any operating system."""

import contextlib
import errno
import os
from itertools import count
from pathlib import Path


def try_lock(descriptor: int, *, shared: bool = False) -> bool:
    """Take the advisory lock, or return False if somebody else has it. Where there are no locks, nobody has."""
    try:
        import fcntl

        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        pass
    return True


def unlock(descriptor: int) -> None:
    """Give the lock up. Closing is not enough while a forked child has a copy of the descriptor."""
    with contextlib.suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_UN)


def is_locked(path: Path) -> bool:
    """Whether a program is recording to this ordinary file."""
    with path.open("rb") as file:
        return not try_lock(file.fileno())


def is_read_only(path: Path) -> bool:
    """The mode counts for root too, whom the system would let write."""
    return not path.stat().st_mode & 0o222 or not os.access(path, os.W_OK)


def make_writable_folder(folder: Path) -> None:
    """Make the folder if it is missing. Raises OSError if files cannot be made in it."""
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK | os.X_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))


def sync(path: Path) -> None:
    """Return once the file or folder is on the disk itself."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def sync_folder(folder: Path) -> None:
    """Force the names in a folder on to the disk, where the system can."""
    with contextlib.suppress(OSError):
        sync(folder)


def free_name(path: Path) -> Path:
    """The path with the first of .1, .2 and so on behind it that no file has."""
    names = (path.with_name(f"{path.name}.{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))
