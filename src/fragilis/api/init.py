"""Starting a project from the examples."""

from pathlib import Path

from fragilis.inputs.saving import writing

FOLDERS = ("models", "records", "workflows")


def _examples_folder() -> Path:
    """Where the examples are: inside the package in a wheel, and at the top of the repository in a checkout."""
    package = Path(__file__).resolve().parents[1]
    if (package / "examples").is_dir():
        return package / "examples"
    return package.parents[1]


def init_project(folder: str | Path = ".") -> tuple[list[Path], list[Path]]:
    """Copy the examples into a folder. Returns the files written, and those that were there and are left alone."""
    examples = _examples_folder()
    written = []
    kept = []
    for source in sorted(path for name in FOLDERS for path in (examples / name).glob("*") if path.is_file()):
        target = Path(folder) / source.relative_to(examples)
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                with target.open("xb") as file:  # "x" refuses to overwrite
                    file.write(source.read_bytes())
                written.append(target)
            except FileExistsError:
                kept.append(target)
    return written, kept
