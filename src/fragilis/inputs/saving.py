"""Writing files whole or not at all, with users' text kept as text."""

import errno
import os
import re
import time
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fragilis.inputs.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

WINDOWS_PATH_LIMIT = 248
"""For a folder, unless long paths are switched on."""


class CannotWrite(InputError):
    """The disk, not the input, is at fault."""


def file_stem(text: str) -> str:
    """A short name that every file system takes: lower-case ASCII letters, digits and hyphens."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "-", plain).strip("-").lower()[:48] or "x"


def _never_a_formula(cell: object) -> object:
    """The cell, with an apostrophe before any text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell != "-" and cell.startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{cell}"
    return cell


def csv_text(table: "pd.DataFrame") -> str:
    """A table as CSV at full precision, in which no text can act as a formula."""
    safe = table.copy(deep=False)
    for column in table.columns:
        if table[column].dtype.kind not in "fiub":  # floats, integers and truth values hold no text
            safe[column] = table[column].map(_never_a_formula)
    return str(safe.rename(columns=_never_a_formula).to_csv(index=False, lineterminator="\n"))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write this file, within the block, into an error with its cure."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            cure = "the disk is full; free some space"
        elif isinstance(error, PermissionError):
            cure = "close any spreadsheet that has it open, check its permissions"
        elif error.errno == errno.ENAMETOOLONG or len(str(path.absolute())) >= WINDOWS_PATH_LIMIT:
            cure = "the path is too long; choose a folder with a shorter one"
        else:
            cure = "check the path"
        raise CannotWrite(f"{path}: cannot be written ({error.strerror}): {cure}, and run the command again") from None


def check_writable(path: Path) -> None:
    """Refuse a file that a spreadsheet holds open, or that cannot be written."""
    marker = path.with_name(f".~lock.{path.name}#")  # LibreOffice's lock; Excel's shows when the file is opened
    if marker.exists():
        raise InputError(f"{path}: open in a spreadsheet; close it (or delete {marker.name}) and run the command again")
    if path.exists():
        with writing(path):
            path.open("ab").close()


def _replace(draft: Path, path: Path) -> None:
    """Put a draft in the place of its file, with a few tries.

    On Windows a virus scanner or an indexer may hold a new file open for a moment.
    """
    for pause in (0.05, 0.2, 0.8):
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


def save_files(files: Mapping[Path, str | bytes]) -> None:
    """Write each file's content, replacing the old files only once all the new ones are safely on disk."""
    drafts = {path: path.with_name(f".{path.name}.part") for path in files}
    try:
        for path, content in files.items():
            with writing(path):
                check_writable(path)
                path.parent.mkdir(parents=True, exist_ok=True)
                with drafts[path].open("wb") as file:
                    file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
        for path, draft in drafts.items():
            with writing(path):
                _replace(draft, path)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
