"""Workers' temporary folders. Each is locked by its command, so those of a killed command can be told and cleared."""

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import filelock

from fragilis.inputs.saving import writing

_PREFIX = "fragilis-"
_LOCK = "owner.lock"
_NEW_SECONDS = 1.0
"""A folder may be this young and not locked yet."""


class Scratch:
    """A temporary folder, until `remove`."""

    def __init__(self) -> None:
        with writing(Path("the temporary folder")):
            self.folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
            self._lock = filelock.FileLock(self.folder / _LOCK, thread_local=False)
            self._lock.acquire()

    def remove(self) -> None:
        self._lock.release()
        shutil.rmtree(self.folder, ignore_errors=True)


def clear_abandoned() -> None:
    """The system frees a lock when its process ends, however that happens."""
    for path in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        with suppress(OSError):
            if not path.parent.is_symlink() and time.time() - path.stat().st_mtime > _NEW_SECONDS:
                with filelock.FileLock(path, timeout=0):
                    pass
                shutil.rmtree(path.parent, ignore_errors=True)
