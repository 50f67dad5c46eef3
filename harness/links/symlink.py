"""A stable name for a pty whose number changes."""

import contextlib
import os
import re

from dryport.harness.errors import InputError

_PTY = re.compile(r"/dev/(pts/|ttys)\d+")


class StableLink:
    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(os.path.expanduser(path))
        self._target: str | None = None

    def point_to(self, target: str) -> None:
        draft = f"{self.path}.{os.getpid()}"
        try:
            if not os.path.lexists(self.path):
                os.symlink(target, self.path)
            elif self._is_abandoned(target):
                os.symlink(target, draft)
                os.replace(draft, self.path)
            else:
                raise InputError(f"cannot link {self.path}: it exists, and is not a link that an emulator left behind")
        except OSError as error:
            raise InputError(f"cannot link {self.path}: {error.strerror}") from None
        self._target = target

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            if os.readlink(self.path) == self._target:
                os.unlink(self.path)
        self._target = None

    def _is_abandoned(self, new_target: str) -> bool:
        """After kill -9 the link names a pty that is gone, or whose number has been given out again since."""
        if not os.path.islink(self.path) or not _PTY.fullmatch(old_target := os.readlink(self.path)):
            return False
        if old_target == new_target or not os.path.exists(old_target):
            return True
        return os.stat(old_target).st_ctime > os.lstat(self.path).st_mtime
