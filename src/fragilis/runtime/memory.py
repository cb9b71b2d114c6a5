"""What the last command computed, each result under a hash of all that went into it.

It is only a cache: a file that is missing, damaged or of other code is as good as empty.
"""

import os
import shutil
import tempfile
import zipfile
import zlib
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from fragilis.runtime.packing import hash_of, pack, unpack

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "matplotlib", "jinja2")
_DAMAGE = (OSError, EOFError, LookupError, ValueError, TypeError, RuntimeError, zipfile.BadZipFile, zlib.error)


@cache
def code_mark() -> str:
    """It changes with any file of this package, and with the libraries that compute and draw."""
    files = []
    for folder, names, own in os.walk(Path(__file__).parents[1]):
        names[:] = sorted(set(names) - {"__pycache__"})
        files += [(name, (facts := Path(folder, name).stat()).st_size, facts.st_mtime_ns) for name in sorted(own)]
    return hash_of(files, [metadata.version(name) for name in _LIBRARIES])


class Memory:
    """The entries of the file at `path`. Saving replaces it by those that were used or added since."""

    def __init__(self, path: Path) -> None:
        self.path, self._used = path, set[str]()
        self._old: zipfile.ZipFile | None = None
        self._new: zipfile.ZipFile | None = None
        with suppress(*_DAMAGE):
            self._old = zipfile.ZipFile(path)

    def key(self, *inputs: Any) -> str:
        return hash_of(code_mark(), *inputs)

    def recall(self, key: str) -> Any:
        """None if there is no such entry."""
        with suppress(*_DAMAGE):
            if self._old and self._old.getinfo(key).compress_type == zipfile.ZIP_STORED:
                value = unpack(self._old.read(key))
                self._used.add(key)
                return value
        return None

    def keep(self, key: str, value: Any) -> None:
        """New entries wait in a temporary file, as nothing may be written to the folder yet."""
        with suppress(OSError):
            self._new = self._new or zipfile.ZipFile(tempfile.TemporaryFile(), "w")  # noqa: SIM115 (closed by `close`)
            if key not in self._new.NameToInfo:
                self._new.writestr(key, pack(value))

    def save(self) -> None:
        if self._new is None or (file := self._new.fp) is None:
            return
        draft = self.path.with_name(f"{self.path.name}.part")
        with suppress(*_DAMAGE):
            for key in self._used - set(self._new.NameToInfo) if self._old else ():
                self._new.writestr(key, self._old.read(key))  # type: ignore[union-attr]
            self._new.close()
            file.seek(0)
            with file, draft.open("wb") as copy:
                shutil.copyfileobj(file, copy)
            self.close()
            draft.replace(self.path)
        with suppress(OSError):
            draft.unlink(missing_ok=True)

    def close(self) -> None:
        new = self._new and self._new.fp
        for own in filter(None, (self._old, self._new, new)):
            with suppress(OSError, ValueError):
                own.close()
        self._old = self._new = None
