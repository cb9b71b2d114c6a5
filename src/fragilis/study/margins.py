"""A study's HCLPF, and what must be said of it."""

from collections.abc import Sequence

import pandas as pd

from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking import Fits
from fragilis.inputs.errors import warn
from fragilis.risk.hclpf import hclpf_table, quoted_rows, tail_doubt
from fragilis.runtime.calls import Call, desk
from fragilis.study.file import Study
from fragilis.study.problems import Evidence


def ask_hclpf(evidence: Evidence, problems: Sequence[Problem], fits: Fits) -> list[Call[pd.DataFrame]]:
    options = evidence.prepared.study.fit
    return [desk().ask(hclpf_table, own, fits.only(own.name), evidence.sampling(own.name), options) for own in problems]


def study_hclpf(study: Study, parts: Sequence[Call[pd.DataFrame]]) -> pd.DataFrame:
    """The table `hclpf`. Only a study with equipment is warned about it: most others never read it."""
    table = pd.concat([part.result() for part in parts], ignore_index=True)
    for _, row in quoted_rows(table).iterrows():
        if study.equipment and (words := tail_doubt(row)):
            warn(f"{row['limit_state']}, {row['measure']}: {words}")
    return table
