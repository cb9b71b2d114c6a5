"""The `[records]` table of a study: where its motions come from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.schema import Positive, Schema
from fragilis.motions.manifest import read_manifest, stated_combination
from fragilis.motions.p695 import p695_motions
from fragilis.motions.pairing import horizontals, pair_records, with_verticals
from fragilis.motions.processing import Processing
from fragilis.motions.quality import check_motions
from fragilis.motions.reading import read_with_account
from fragilis.motions.record import Combination, Motion, MotionSource, relabelled
from fragilis.motions.spool import spooled, spooling
from fragilis.motions.suite import load_suite


@dataclass(frozen=True)
class Gathered:
    """A study's motions, and where they came from in words."""

    motions: Sequence[MotionSource]
    description: str
    combine: str = "geomean"
    """How a measure of a pair comes from its components."""
    synthetic: bool = False


class Records(Schema):
    """The `[records]` table of a study."""

    files: Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)] = Field(
        default_factory=list
    )
    manifest: str | None = None
    suite: str | None = None
    selection: str | None = None
    """A site file. The study selects the records, so `gather` does not serve it."""
    set: Literal["", "p695-far-field", "p695-near-field", "p695-near-field-pulse", "p695-near-field-no-pulse"] = ""
    normalized: bool = False
    units: str | None = None
    dt: Positive | None = None
    pair: bool | None = None
    components: Annotated[int, Field(ge=1, le=3)] | None = None
    """3 for the vertical too. 1 and 2 say the same as `pair`."""
    vertical: bool = False
    direction: Literal["x", "y"] = "x"
    combine: Combination = "geomean"
    processing: Processing | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, (self.files, self.manifest, self.suite, self.set, self.selection))) != 1:
            raise ValueError("needs exactly one of files, manifest, suite, set and selection")
        others = self.model_fields_set - {"selection", "direction", "components"}
        if self.selection and (others or self.components in (1, 2)):
            raise ValueError(f"has {min(others or ['components'])}, which with a selection is for the site file to say")
        if self.normalized and not self.set:
            raise ValueError("has normalized, which is for the P695 sets; remove it")
        if self.suite and (self.processing or self.pair is not None):
            raise ValueError("has pair or processing, which are for recorded motions; a suite file has its own `pairs`")
        if self.vertical and self.pair:
            raise ValueError("has both vertical and pair; pairs are horizontal, so remove one")
        if self.components == 3 and (self.suite or self.set or self.vertical):
            raise ValueError("has components = 3, which needs files or a manifest with verticals, and no `vertical`")
        if self.components in (1, 2) and (self.suite or self.pair == (self.components == 1)):
            raise ValueError("has components, which goes neither with a suite nor against `pair`; remove one")
        return self

    def gather(self, folder: Path, takes_pairs: bool, checked: bool = True) -> Gathered:
        """Read or generate the motions.

        Pairs from a manifest or a set come apart for a model with one direction, unless `pair` insists.
        Unless they are `checked`, no odd record is warned of.
        """
        with spooling():
            return self._gather(folder, takes_pairs, checked)

    def _gather(self, folder: Path, takes_pairs: bool, checked: bool) -> Gathered:
        if self.components in (1, 2):
            return self.model_copy(update={"components": None, "pair": self.components == 2})._gather(
                folder, takes_pairs, checked
            )
        if self.suite:
            suite = load_suite(folder / self.suite)
            if suite.pairs and not takes_pairs:
                raise InputError(f"{folder / self.suite}: the model has one direction; set pairs = false")
            description = f"synthetic: {suite.generator} generator, seed {suite.seed} ({self.suite})"
            return Gathered(suite.motions(folder), description, self.combine, synthetic=True)
        if self.pair and not takes_pairs:
            raise InputError("[records] pair = true, but the model has one direction; remove it, or use a stick")
        lists: list[str] = []
        motions = self._recorded(folder, takes_pairs, lists)
        if self.pair is False or not takes_pairs:
            motions = [single for motion in motions for single in _split(motion)]
        if len({motion.paired for motion in motions} | ({True} if self.pair else set())) > 1:
            lone = listing(motion.name for motion in motions if not motion.paired)
            raise InputError(f"{self.manifest}: {lone} lack a second component; add it, or set [records] pair = false")
        if self.processing:
            motions = _processed(motions, self.processing)
        if checked:
            check_motions(motions)
        description = "; ".join([self.set or self.manifest or listing(self.files), *lists[:5]])
        description += f"; {self.processing.describe()}" if self.processing else ""
        is_open = self.manifest and "combine" not in self.model_fields_set
        stated = stated_combination(folder / str(self.manifest)) if is_open else ""
        return Gathered(motions, description, stated or self.combine)

    def _recorded(self, folder: Path, takes_pairs: bool, lists: list[str]) -> list[Motion]:
        """Words on each list that described the records are added to `lists`."""
        if self.set:
            return p695_motions(self.set, self.normalized)
        if self.manifest:
            return read_manifest(folder / self.manifest, self.units, self.dt, self.vertical, self.components == 3)
        records, account = read_with_account(self.files, self.units, self.dt, folder)
        lists += [f"{path.name} {use.words}" for path, use in account.items() if use.gave_facts]
        if self.components == 3:
            if not (level := [record for record in records if not record.vertical]):
                raise InputError(f"{listing(self.files)}: only vertical components; add the horizontals")
            paired = takes_pairs and self.pair is not False
            return with_verticals(
                pair_records(level) if paired else [Motion.of(one.name, one) for one in level], records
            )
        records = records if self.vertical else horizontals(records)
        return pair_records(records) if self.pair else [Motion.of(record.name, record) for record in records]


def _processed(motions: list[Motion], processing: Processing) -> list[Motion]:
    """Each is processed once, however many rows of a manifest scale it."""
    done: dict[object, Motion] = {}
    for motion in motions:
        if (key := (motion.name, motion.fingerprint)) not in done:
            own = processing.apply(motion.load())
            done[key] = relabelled(own.changed(spooled), fingerprint=own.fingerprint)
    facts = ("scale", "stripe", "magnitude", "distance")
    return [relabelled(done[own.name, own.fingerprint], **{key: getattr(own, key) for key in facts}) for own in motions]


def _split(motion: Motion) -> list[Motion]:
    if not motion.paired:
        return [motion]
    return [
        replace(motion, name=record.name, components=(record,), split_from=motion.name) for record in motion.components
    ]
