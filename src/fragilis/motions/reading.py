"""Records from files, folders, patterns and zip archives. The format is told by content."""

import glob
import io
import zipfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path, PurePath

import numpy as np

from fragilis.inputs.errors import InputError, counted, listing, warn
from fragilis.inputs.text import MEGABYTE, check_size, decode, is_binary, read_bytes
from fragilis.motions.formats.base import FORMATS, ListedFacts, NotAnAccelerogram, RecordFile
from fragilis.motions.formats.plain import read_plain
from fragilis.motions.neighbours import Neighbours
from fragilis.motions.record import MAX_SAMPLES, Record, relabelled, with_origin
from fragilis.motions.spool import spooled

MAX_FILE_BYTES = 64 * MEGABYTE
MAX_ARCHIVE_BYTES = 1024 * MEGABYTE
MAX_VALUES = 6_000_000
MAX_FILES = 50_000
MAX_ARCHIVE_DEPTH = 3


def read_file(file: RecordFile) -> list[Record]:
    """The components of one file, in file order."""
    _check_length(file)
    reader = next((reader for recognises, reader in FORMATS if recognises(file)), read_plain)
    with np.errstate(all="ignore"):  # absurd values are refused by Record, with the file's name
        records = reader(file)
    channels = [f"#{number}" for number in range(1, len(records) + 1)] if len(records) > 1 else [""]
    return [
        spooled(with_origin(record, file=f"{file.path}{mark}")) for record, mark in zip(records, channels, strict=False)
    ]


def _check_length(file: RecordFile) -> None:
    """Count a large text's values in its bytes, since parsing them would take gigabytes."""
    if len(file.data) < 2 * MAX_SAMPLES or is_binary(decode(file.data[:8000])):
        return
    spaces = b" \t\r\n;|" + b"," * (b"." in file.data[-4000:])
    shapes = file.data.translate(bytes(32 if byte in spaces else 120 for byte in range(256)), b"\0")
    values = max(shapes.count(b" x"), file.data.count(b"."))
    if values > MAX_VALUES or (values > MAX_SAMPLES and file.data.count(b"\n") > 1.01 * MAX_SAMPLES):
        raise file.error(
            f"holds about {values:,} values, but a record has at most {MAX_SAMPLES:,} samples and a text file "
            f"{MAX_VALUES:,} values; trim it to the shaking, or resample it"
        )


def open_file(
    path: Path, units: str | None = None, dt: float | None = None, neighbours: Neighbours | None = None
) -> RecordFile:
    def metadata() -> Iterator[bytes]:
        beside = sorted(other for other in path.parent.iterdir() if other.suffix.lower() == ".xml")
        return (read_bytes(other, MAX_FILE_BYTES) for other in beside)

    listed = partial(neighbours.listed, path.name) if neighbours else ListedFacts
    return RecordFile(path, read_bytes(path, MAX_FILE_BYTES), units, dt, metadata, listed)


def read_paths(
    patterns: Sequence[str | Path], units: str | None = None, dt: float | None = None, folder: Path = Path()
) -> list[Record]:
    """Every component found, each with a name of its own. Relative patterns start from `folder`."""
    return read_with_account(patterns, units, dt, folder)[0]


def read_with_account(
    patterns: Sequence[str | Path], units: str | None = None, dt: float | None = None, folder: Path = Path()
) -> tuple[list[Record], dict[PurePath, str]]:
    """The records, and what was done with each file."""
    found: dict[PurePath, list[Record]] = {}
    account: dict[PurePath, str] = {}
    passed_over: dict[PurePath, str] = {}
    folders: dict[Path, Neighbours] = {}
    for path, named in _paths(patterns, folder):
        neighbours = folders.setdefault(path.parent, Neighbours(partial(_peeks, path.parent)))
        for file, role in _files(path, named, units, dt, neighbours):
            if role and not (named and file.path == path):
                account[file.path] = role
                continue
            try:
                found[file.path] = read_file(file)
                account[file.path] = f"read {counted(len(found[file.path]), 'component')}"
            except NotAnAccelerogram as error:
                if named and file.path == path:
                    raise
                passed_over[file.path] = str(error)
                account[file.path] = "passed over: " + str(error).removeprefix(f"{file.path}: ").partition(";")[0]
    corrected = {own.with_suffix("") for own in found if own.suffix.lower() == ".v2c"}
    for raw in [own for own in found if own.suffix.lower() == ".v1c" and own.with_suffix("") in corrected]:
        account[raw] = "passed over for the corrected record of the same name"
        del found[raw]
    if not found:
        first = f" (for instance {next(iter(passed_over.values()))})" if passed_over else ""
        raise InputError(f"{listing(patterns)}: no accelerogram found{first}; check the path")
    if passed_over:
        names = listing((own.name for own in passed_over), 8)
        warn(f"passed over {counted(len(passed_over), 'file')} holding no accelerogram: {names}")
    return _named(list(found.items())), account


def _peeks(folder: Path) -> dict[str, Callable[[int], bytes]]:
    def peek(path: Path, size: int) -> bytes:
        with path.open("rb") as file:
            return file.read(size)

    try:
        paths = list(islice(folder.iterdir(), MAX_FILES))
    except OSError:
        return {}
    return {
        path.name: partial(peek, path) for path in sorted(paths) if path.is_file() and not _hidden(PurePath(path.name))
    }


def _paths(patterns: Sequence[str | Path], folder: Path) -> Iterator[tuple[Path, bool]]:
    """Each file once, and whether the user named that very file."""
    seen: set[Path] = set()
    for pattern in patterns:
        start = folder / Path(pattern).expanduser()
        if start.exists() or not any(sign in str(pattern) for sign in "*?["):
            matches = [start]
        else:
            # Downloads come as .AT2 and .at2 alike.
            stem, dot, suffix = str(Path(pattern).expanduser()).rpartition(".")
            either = "".join(f"[{letter.lower()}{letter.upper()}]" for letter in suffix) if suffix.isalnum() else suffix
            names = glob.glob(stem + dot + either, root_dir=folder, recursive=True)  # noqa: PTH207
            matches = [folder / name for name in sorted(names)]
            if not matches:
                raise InputError(f"{start}: no file matches this pattern; check the path")
        for match in matches:
            inside = match.is_dir()
            for path in _folder_files(match) if inside else [match]:
                if path.resolve() not in seen:
                    seen.add(path.resolve())
                    yield path, path == start


def _folder_files(folder: Path) -> list[Path]:
    files = []
    for path in folder.rglob("*"):
        if path.is_file() and not _hidden(path.relative_to(folder)):
            files.append(path)
            if len(files) > MAX_FILES:
                raise InputError(f"{folder}: more than {MAX_FILES:,} files; name the folder that holds the records")
    return sorted(files, key=Path.as_posix)


def _hidden(path: PurePath) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in path.parts)


def _files(
    path: Path, named: bool, units: str | None, dt: float | None, neighbours: Neighbours
) -> Iterator[tuple[RecordFile, str]]:
    """Each file, with its role if it is a list that describes others."""
    if path.is_file() and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(path)):
        yield from _members(path, path, units, dt, [MAX_ARCHIVE_BYTES], 1)
    elif not named and path.stat().st_size > MAX_FILE_BYTES:
        warn(f"{path}: passed over, as it is larger than the {MAX_FILE_BYTES // MEGABYTE} MB that a record may have")
    else:
        yield open_file(path, units, dt, neighbours), "" if named else neighbours.role(path.name)


def _members(
    path: PurePath, source: Path | io.BytesIO, units: str | None, dt: float | None, room: list[int], depth: int
) -> Iterator[tuple[RecordFile, str]]:
    """The files of an archive, read in memory. `room` is what nested archives may still unpack to, together."""
    try:
        with zipfile.ZipFile(source) as archive:
            items = [item for item in archive.infolist() if not item.is_dir() and not _hidden(PurePath(item.filename))]
            if "[Content_Types].xml" in archive.namelist():  # a spreadsheet or a document
                yield RecordFile(path, b"\0"), ""
                return
            room[0] -= sum(item.file_size for item in items)
            if room[0] < 0 or len(items) > MAX_FILES or depth > MAX_ARCHIVE_DEPTH:
                raise InputError(
                    f"{path}: past the limits for an archive ({MAX_ARCHIVE_BYTES // MEGABYTE:,} MB unpacked, "
                    f"{MAX_FILES:,} files, {MAX_ARCHIVE_DEPTH} archives deep); unpack the records that you need"
                )

            def content(item: zipfile.ZipInfo) -> bytes:
                check_size(f"{path}/{item.filename}", item.file_size, MAX_FILE_BYTES)
                with archive.open(item) as member:
                    return member.read(item.file_size)

            metadata = partial(map, content, [item for item in items if item.filename.lower().endswith(".xml")])

            def peek(item: zipfile.ZipInfo, size: int) -> bytes:
                with archive.open(item) as member:
                    return member.read(size)

            peeks: dict[PurePath, dict[str, Callable[[int], bytes]]] = defaultdict(dict)
            for item in items:
                peeks[PurePath(item.filename).parent][PurePath(item.filename).name] = partial(peek, item)
            folders = {parent: Neighbours(own.copy) for parent, own in peeks.items()}
            for item in sorted(items, key=lambda item: item.filename):
                data, inner = content(item), path / item.filename.lstrip("/")
                if data.startswith(b"PK\x03\x04"):
                    yield from _members(inner, io.BytesIO(data), units, dt, room, depth + 1)
                else:
                    neighbours = folders[PurePath(item.filename).parent]
                    listed = partial(neighbours.listed, inner.name)
                    yield RecordFile(inner, data, units, dt, metadata, listed), neighbours.role(inner.name)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: the archive cannot be unpacked ({error}); download it again") from None


def _named(found: list[tuple[PurePath, list[Record]]]) -> list[Record]:
    """Name records by their file's stem, or as much more of its path as tells them apart."""
    stems, names = Counter(path.stem for path, _ in found), Counter(path.name for path, _ in found)
    short = Counter(path.parts[-2:] for path, _ in found)
    records = []
    for path, components in found:
        longest = "/".join(path.parts[-2:]) if short[path.parts[-2:]] == 1 else path.as_posix()
        name = path.stem if stems[path.stem] == 1 else path.name if names[path.name] == 1 else longest
        labels = [record.component for record in components]
        if len(set(labels)) < len(labels):
            labels = [f"{number}_{label}" for number, label in enumerate(labels, 1)]
        for record, label in zip(components, labels, strict=True):
            records.append(relabelled(record, name=name.strip() if len(components) == 1 else f"{name.strip()}_{label}"))
    return records
