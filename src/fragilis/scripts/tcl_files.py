"""Leading a Tcl script's use of files through the sandbox. The prelude's `open`, `file` and so on come here."""

import os
import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from fragilis.scripts.full_paths import lies_in
from fragilis.scripts.mirror import Use
from fragilis.scripts.programs import program_words
from fragilis.scripts.sandbox import Sandbox
from fragilis.structures.surroundings import FULL_PATH

_WILDCARD = re.compile(r"[*?\[]")
_CHOICE = re.compile(r"\{([^{}]*)\}")
"""As in `*.{txt,dat}`."""
_GLOB_OPTIONS = ("-directory", "-path", "-types", "-join", "-nocomplain", "-tails", "--")
_GLOB_OPTIONS_WITH_VALUE = _GLOB_OPTIONS[:3]


class TclFiles:
    """Makes ready each path that a Tcl command names, and gives the one to use in its place."""

    def __init__(self, sandbox: Sandbox, tcl: Any) -> None:
        self._sandbox = sandbox
        self._mirror = sandbox.mirror
        self._tcl = tcl
        users_folders = tcl.splitlist(os.environ.get("TCLLIBPATH", ""))
        if users_folders:
            sandbox.note_variable("TCLLIBPATH")  # so that a worker searches them too
        searched = tcl.splitlist(tcl.eval("concat $auto_path [tcl::tm::path list]"))
        folders = [folder for folder in searched if folder not in users_folders]
        sandbox.library_folders += [folder for folder in folders if not lies_in(str(sandbox.files.home), [folder])]

    def note_variable(self, name: str) -> None:
        """A variable of the environment is read, by the script or by Tcl's own library."""
        place = self._tcl.splitlist(self._tcl.eval("::fragilis::place"))
        file = place[0] if place else self._tcl.eval("info script")  # there is none before the first command
        if self._mirror.original_of(Path(file)):
            self._sandbox.note_variable(name)

    def _existing(self, name: str, use: Use) -> Path:
        return self._sandbox.readable(_with_home(name), use)

    def to_source(self, name: str) -> str:
        return self._existing(name, Use.READ).as_posix()

    def to_open(self, name: str, access: str) -> str:
        if name.startswith("|"):
            words = self.to_execute(*self._tcl.splitlist(name[1:]))
            return f"|{self._tcl.call('format', '%s', words)}"
        if access.startswith("w") or "TRUNC" in access:
            return self._sandbox.writable(_with_home(name)).as_posix()
        if access in ("a", "ab") or "WRONLY" in access:
            return self._sandbox.writable(_with_home(name), Use.TOUCH).as_posix()
        if "+" in access or "RDWR" in access:
            self._existing(name, Use.READ)
            return self._sandbox.writable(_with_home(name), Use.TOUCH).as_posix()
        return self.to_source(name)

    def to_enter(self, name: str) -> str:
        return self._sandbox.folder_to_enter(_with_home(name)).as_posix()

    def to_execute(self, *words: str) -> tuple[str, ...]:
        switches = _switches(words)
        return (*switches, *program_words(list(words[len(switches) :]), self._sandbox))

    # The command `file`

    def file(self, action: str, *words: str) -> Any:
        """Carry out one of its actions that touch the disk."""
        if not words or "" in words:  # no file has that name
            return self._file(action, *words)
        switches = _switches(words) if action in ("copy", "rename", "delete", "link") else ()
        names = [_with_home(name) for name in words[len(switches) :]]
        if action in ("copy", "rename"):
            for source in names[:-1]:
                self._copy_or_rename(action, switches, source, names[-1])
        elif action == "delete":
            for name in names:
                path = self._sandbox.reach(name, Use.REMOVE)
                self._file(action, *switches, path)
                self._mirror.note_removal(path)
        elif action == "mkdir":
            self._file(action, *(self._sandbox.reach(name, Use.TOUCH) for name in names))
        elif action == "link" and len(names) == 2:
            link = self._sandbox.reach(names[0], Use.TOUCH)
            return self._file(action, *switches, link, self._existing(names[1], Use.READ))
        elif len(words) > 1:  # it sets a time or an attribute
            return self._file(action, self._sandbox.reach(names[0], Use.TOUCH), *words[1:])
        else:
            return self._ask(action, self._existing(names[0], Use.LOOK))
        return ""

    def _file(self, *words: str | Path) -> Any:
        """Call Tcl's own `file`."""
        texts = [word.as_posix() if isinstance(word, Path) else word for word in words]
        return self._tcl.call("::fragilis::tcl_file", *texts)

    def _ask(self, action: str, path: Path) -> Any:
        """The answer to a question about a file, with its true size even if it has not been filled."""
        lacking = self._mirror.unfilled_size(path)
        if action == "size":
            return int(self._file(action, path)) + lacking
        if action in ("stat", "lstat"):
            self._file(action, path, "::fragilis::status")
            self._tcl.call("incr", "::fragilis::status(size)", lacking)
            return self._tcl.call("array", "get", "::fragilis::status")
        return self._file(action, path)

    def _copy_or_rename(self, action: str, switches: tuple[str, ...], source_name: str, target_name: str) -> None:
        source = self._read_whole(source_name) if action == "copy" else self._sandbox.reach(source_name, Use.TOUCH)
        target = self._sandbox.writable(target_name, Use.TOUCH)
        if target.is_dir():
            target = self._sandbox.reach(str(target / source.name), Use.TOUCH)
        self._file(action, *switches, source, target)
        if action == "copy":
            self._sandbox.reach(str(target), Use.OVERWRITE)
        else:
            self._mirror.note_move(source, target)

    def _read_whole(self, name: str) -> Path:
        """A file that has been filled, or a folder with all its files filled."""
        path = self._existing(name, Use.READ)
        if path.is_dir():
            for inner in list(self._sandbox.reach(str(path), Use.LIST).iterdir()):
                self._read_whole(str(inner))
        return path

    # The command `glob`

    def glob(self, *words: str) -> tuple[str, ...]:
        """Carry out Tcl's own `glob`, once all that it could match has been brought into the mirror."""
        options, patterns = _glob_options(list(words))
        if options.pop("-join", None) is not None:
            patterns = ["/".join(patterns)]
        start = ""
        if "-directory" in options:
            options["-directory"] = [self._in_mirror(options["-directory"][0])]
            start = f"{options['-directory'][0]}/"
        elif "-path" in options:
            options["-path"] = [self._in_mirror(options["-path"][0])]
            start = options["-path"][0]
        else:
            patterns = [self._pattern_in_mirror(pattern) for pattern in patterns]

        folder, slash, beginning = start.rpartition("/")
        matches: dict[Path, int] = {}
        for pattern in patterns:
            for choice in _choices(beginning + pattern):
                for path in self._bring_matches(Path(folder + slash), Path(choice).parts):
                    matches.setdefault(path, len(matches))
        flags = [word for option, values in options.items() for word in (option, *values)]
        found = map(str, self._tcl.splitlist(self._tcl.call("::fragilis::tcl_glob", *flags, "--", *patterns)))
        base = Path(folder + slash if "-tails" in options else "")
        return tuple(sorted(found, key=lambda name: matches.get(base / name, len(matches))))

    def _in_mirror(self, name: str) -> str:
        """A path as it is if relative, and else that in the mirror."""
        name = _with_home(name)
        if not FULL_PATH.match(name):
            return name
        return self._sandbox.reach(name, Use.IMPORT).as_posix() + ("/" if name.endswith("/") else "")

    def _pattern_in_mirror(self, pattern: str) -> str:
        plain_start = re.split(r"[*?\[{]", pattern)[0]
        folder = plain_start[: plain_start.rfind("/") + 1]
        return self._in_mirror(folder) + pattern[len(folder) :]

    def _bring_matches(self, path: Path, patterns: tuple[str, ...]) -> Iterator[Path]:
        """The paths under this one whose names may match the patterns, in the order of the user's own folders."""
        if not patterns:
            if self._sandbox.reach(str(path), Use.IMPORT).exists():
                yield path
            return
        pattern = patterns[0]
        if not _WILDCARD.search(pattern):
            if self._sandbox.reach(str(path / pattern), Use.LOOK).exists():
                yield from self._bring_matches(path / pattern, patterns[1:])
            return
        folder = self._sandbox.reach(str(path), Use.LIST)
        if folder.is_dir() and self._mirror.original_of(folder):
            for name in dict.fromkeys(self._mirror.names_in(folder)):
                if self._tcl.getboolean(self._tcl.call("string", "match", "-nocase", pattern, name)):
                    yield from self._bring_matches(path / name, patterns[1:])


def _with_home(name: str) -> str:
    """A path with the home folder in the place of a `~` at its start, as Tcl takes it."""
    return os.path.expanduser(name)  # noqa: PTH111 (it stays text)


def _switches(words: tuple[str, ...]) -> tuple[str, ...]:
    """The words such as -force with which a command begins."""
    return tuple(takewhile(lambda word: word.startswith("-"), words))


def _glob_options(words: list[str]) -> tuple[dict[str, list[str]], list[str]]:
    """The options of `glob` by their full names, each with its value if it takes one; and the patterns."""
    options: dict[str, list[str]] = {}
    while words and words[0].startswith("-"):
        word = words.pop(0)
        option = next((known for known in _GLOB_OPTIONS if known.startswith(word)), word)
        if option == "--":
            break
        options[option] = [words.pop(0)] if option in _GLOB_OPTIONS_WITH_VALUE else []
    return options, words


def _choices(pattern: str) -> list[str]:
    """The patterns without braces that a pattern stands for."""
    braces = _CHOICE.search(pattern)
    if braces is None:
        return [pattern]
    before = pattern[: braces.start()]
    after = pattern[braces.end() :]
    return [choice for word in braces[1].split(",") for choice in _choices(before + word + after)]
