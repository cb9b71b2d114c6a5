"""An answer's curves as a tool is to get them: in its unit, a sequence to a file, and tabulated where need be."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import special

from fragilis.fragility.answer import Answer
from fragilis.fragility.curves import Curve, curve_of
from fragilis.inputs.saving import file_stem
from fragilis.results.results import Results

FAR_TAILS = (1e-12, 1 - 1e-7)
"""The exported range. Weak shaking is so frequent that even a probability of 1e-4 there would add much to the risk."""
DISCRETE_LEVELS = 250


@dataclass(frozen=True)
class Export:
    """An answer, with a tool's name and unit for its measure."""

    name: str
    answer: Answer
    spelling: str
    unit: str
    factor: float
    """From the answer's unit to the tool's."""
    results: Results
    discrete: bool = False
    """Whether the user asked for tabulated curves."""
    suffix: str = ""
    """What tells this sequence's file and id from the first's, such as `_generator`."""

    @property
    def measure(self) -> str:
        return self.answer.measure

    @property
    def curves(self) -> dict[str, Curve]:
        """In the tool's unit, one sequence after another, each with its mildest limit state first."""
        names = [name for sequence in self.answer.sequences.values() for name in sequence]
        return {name: curve_of(self.answer[name].row, self.factor) for name in names}

    def by_sequence(self, first_file: Path, reserved: Iterable[str] = ()) -> dict[Path, "Export"]:
        """An export for each demand's limit states, by its file. No file's name ends in a `reserved` suffix."""
        parts: dict[Path, Export] = {}
        taken = set(reserved)
        for demand, sequence in self.answer.sequences.items():
            suffix = _free_suffix(demand, taken) if parts else ""
            taken.add(suffix)
            answer = replace(self.answer, states=tuple(self.answer[name] for name in sequence))
            parts[first_file.with_stem(first_file.stem + suffix)] = replace(self, answer=answer, suffix=suffix)
        return parts


def _free_suffix(demand: str, taken: set[str]) -> str:
    """Different names can come to one plain name, so a later one gets a number."""
    plain = "_" + plain_name(demand)
    suffix = plain
    number = 1
    while suffix in taken:
        number += 1
        suffix = f"{plain}_{number}"
    return suffix


def plain_name(text: str) -> str:
    """The text in lower-case letters, digits and `_`, which every file system and tool takes."""
    return file_stem(text).replace("-", "_")


def is_folder(out: Path) -> bool:
    """Whether `--out` names a folder to write into, rather than the first file."""
    return out.is_dir() or not out.suffix


def span(curves: Iterable[Curve]) -> tuple[float, float]:
    """The range of intensities that is exported."""
    ends = [curve.intensity(FAR_TAILS) for curve in curves]
    return float(np.min(ends)), float(np.max(ends))


def table_levels(curves: Iterable[Curve]) -> np.ndarray:
    """Levels that follow each curve's rise, and go far down its tail, from which much of a mixture's risk comes."""
    lowest, highest = special.ndtri(FAR_TAILS)
    shares = special.ndtr(np.linspace(lowest, highest, DISCRETE_LEVELS))
    rises = np.array([curve.intensity(shares) for curve in curves])
    # A curve with a floor jumps at its lowest level, so the table needs a level on either side of that.
    on_curves = np.append(rises, np.outer(rises[:, 0], [0.9999, 1.0001]))
    between = np.geomspace(on_curves.min(), on_curves.max(), 50)
    return np.unique([float(f"{level:.7g}") for level in (*on_curves, *between)])


def ordered_probabilities(sequence: Iterable[Curve], levels: np.ndarray) -> np.ndarray:
    """A row for each curve of a sequence, raised wherever a more severe limit state is more likely."""
    probabilities = np.array([curve.probability(levels) for curve in sequence])
    return np.maximum.accumulate(probabilities[::-1])[::-1]
