"""Starting a project from the examples."""

from pathlib import Path

from fragilis.inputs.saving import writing

FOLDERS = ("models", "records", "workflows")


def init_project(folder: str | Path = ".") -> tuple[list[Path], list[Path]]:
    """Copy the examples into a folder. Returns the files written, and those that were there and are left alone."""
    package = Path(__file__).resolve().parents[1]
    examples = package / "examples" if (package / "examples").is_dir() else package.parents[1]  # a wheel, or a checkout
    written, kept = [], []
    for source in sorted(path for name in FOLDERS for path in (examples / name).glob("*") if path.is_file()):
        target = Path(folder) / source.relative_to(examples)
        with writing(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                with target.open("xb") as file:
                    file.write(source.read_bytes())
                written.append(target)
            except FileExistsError:
                kept.append(target)
    return written, kept
