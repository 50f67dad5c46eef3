"""Choosing scenarios, and running many."""

import contextlib
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from dryport.harness.clock.processes import dies_with_us
from dryport.harness.config.errors import InputError, unknown
from dryport.harness.config.inputs import user_path
from dryport.harness.config.output import say
from dryport.harness.scenario.catalogue import SUITE, catalogue, requirements_named
from dryport.harness.scenario.model import Scenario, name_of
from dryport.harness.scenario.registry import Registry

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")
R = TypeVar("R")

_STOPPING = (signal.SIGINT, signal.SIGTERM)
_KILLED = "a worker process was killed while this ran, perhaps for lack of memory"


def files_in(folder: Path) -> list[Path]:
    """Return the YAML files at any depth, in order of name, without the hidden ones."""
    return sorted(path for path in folder.rglob("*") if _is_yaml(path) and not _is_hidden(path.relative_to(folder)))


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def _is_hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def select(wanted: Sequence[str], registry: Registry) -> list[Path]:
    """Each is a file, a folder, or of the bundled suite a folder, a scenario, a requirement or a wildcard."""
    if not wanted:
        return files_in(SUITE)
    return list(dict.fromkeys(path for each in wanted for path in _select_one(each, registry)))


def _select_one(wanted: str, registry: Registry) -> list[Path]:
    path = user_path(wanted)
    is_folder = os.path.isdir(path)
    if os.path.exists(path) and not is_folder:
        return [path]
    found = files_in(path) if is_folder else []
    if found:
        return found
    bundled = {name_of(each): each for each in files_in(SUITE)}
    found = [each for name, each in bundled.items() if _name_fits(name, wanted)]
    if found:
        return found
    if requirements := set(requirements_named(wanted)):
        return [each for each in bundled.values() if requirements & set(Scenario.load(each, registry).checks)]
    if is_folder:
        raise InputError(f"{wanted}: the folder holds no .yaml file")
    if _is_yaml(path):
        raise InputError(f"{wanted}: No such file or directory")
    message = unknown("scenario", wanted, [*bundled, *catalogue()])
    raise InputError(message.partition("; choose from")[0])  # there are too many to list


def _name_fits(name: str, pattern: str) -> bool:
    return any(fnmatchcase(part, pattern) for part in (name, *name.split("/")))


def in_parallel(
    work: Callable[[T], R], items: Iterable[T], jobs: int, *, lost: Callable[[T, str], R] | None = None
) -> Iterator[R]:
    """Results in the order of the items, from up to `jobs` processes.

    One killed worker takes the others with it. `lost` then makes the result of each item that was running, from the
    item and the cause, and new workers do the rest. Without `lost`, that is an InputError.
    """
    items = list(items)
    jobs = min(jobs, len(items))
    if jobs <= 1 or not _can_start_workers():
        yield from map(work, items)
        return
    waiting = dict(enumerate(items))
    results: dict[int, R] = {}
    turn = 0
    while waiting:
        for index, result in _until_killed(work, dict(waiting), jobs, lost):
            del waiting[index]
            results[index] = result
            while turn in results:
                yield results.pop(turn)
                turn += 1


def _can_start_workers() -> bool:
    import multiprocessing

    try:
        multiprocessing.get_context(_start_method()).Lock()
    except (OSError, ImportError) as error:
        say(f"worker processes need /dev/shm, which cannot be used ({error}); running one at a time")
        return False
    return True


def _start_method() -> str:
    """A forked worker has everything loaded already. But it would inherit the locks that other threads hold."""
    return "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"


def _until_killed(
    work: Callable[[T], R], items: dict[int, T], jobs: int, lost: Callable[[T, str], R] | None
) -> Iterator[tuple[int, R]]:
    """Yield keys and results from one pool. If it breaks, the items that it had not begun are left out."""
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    futures: dict[int, Future[R]] = {}
    with tempfile.TemporaryDirectory(prefix="dryport-", ignore_cleanup_errors=True) as scratch:
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context(_start_method()), _prepare_worker, (scratch,))
        try:
            with contextlib.suppress(BrokenExecutor):
                for key, item in items.items():
                    starts_a_worker = len(futures) < jobs
                    with _signals_held() if starts_a_worker else contextlib.nullcontext():
                        futures[key] = pool.submit(work, item)
            broken = 0
            for key, future in futures.items():
                if not isinstance(future.exception(), BrokenExecutor):
                    yield key, future.result()
                    continue
                if lost is None:
                    raise InputError(_KILLED)
                broken += 1
                if broken == 1:
                    say("a worker process was killed; what was running counts as an error, and the rest goes on")
                if broken <= jobs:  # items are begun in order, so the first that are unfinished were running
                    yield key, lost(items[key], _KILLED)
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """A worker that is started meanwhile gets no signal before it has replaced our handlers."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPPING)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker(scratch: str) -> None:
    """The parent decides when a worker ends, and clears up after it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPPING)
    tempfile.tempdir = scratch
    if bind := dies_with_us():
        bind()
