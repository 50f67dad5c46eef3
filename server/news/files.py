"""Files that a crash or a power cut leaves either as they were or complete."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import msgspec

from dryport.server.files import make_writable_folder, sync
from dryport.server.machine import AppendFile, Disk, HostError, Machine

StructT = TypeVar("StructT", bound=msgspec.Struct)


@contextlib.contextmanager
def claim_folder(folder: Path, role: str) -> Iterator[None]:
    """Make the folder, and keep other hosts out of it for the length of the block. Raises HostError."""
    with contextlib.ExitStack() as stack:
        try:
            make_writable_folder(folder)
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise HostError(f"another {role} is writing to {folder}; give this one its own folder") from None
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise HostError(f"cannot write to {folder}: {cause}") from None
        yield


def replace_file(disk: Disk, path: Path, data: bytes) -> None:
    """Give a file new content in one step, or raise OSError and leave it as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name.lstrip('.')}.new")
    draft.unlink(missing_ok=True)
    try:
        with contextlib.closing(AppendFile(disk, draft)) as file:
            file.append(data)
        sync(draft)
        disk.forget(path)
        draft.replace(path)
    finally:
        disk.forget(draft)
        draft.unlink(missing_ok=True)
    sync(path.parent)


def save_mark(machine: Machine, path: Path, mark: msgspec.Struct) -> None:
    """Note how far some work has got."""
    replace_file(machine.disk, path, msgspec.json.encode(mark) + b"\n")


def load_mark(machine: Machine, path: Path, kind: type[StructT]) -> StructT:
    """What `save_mark` noted. The work must bear repeating, since a mark that is lost starts it afresh."""
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except FileNotFoundError:
        pass
    except (OSError, ValueError) as error:
        machine.report(f"{path} cannot be read ({error}); starting from the beginning")
    return kind()
