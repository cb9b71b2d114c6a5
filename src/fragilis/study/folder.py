"""Where a study keeps its results, its runs and its cache."""

from pathlib import Path

STORE_FILE = "campaign.sqlite"
CACHE_FILE = ".cache.zip"


def results_folder(study: Path, out: str | Path | None) -> Path:
    return Path(out) if out is not None else Path("results") / study.stem
