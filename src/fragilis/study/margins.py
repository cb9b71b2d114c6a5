"""A study's HCLPF, and what must be said of it."""

from collections.abc import Sequence

import pandas as pd

from fragilis.fragility.observations import Problem
from fragilis.fragility.ranking import Fits
from fragilis.inputs.errors import warn
from fragilis.risk.hclpf import hclpf_table, quoted_rows, tail_doubt
from fragilis.study.problems import Evidence


def study_hclpf(evidence: Evidence, problems: Sequence[Problem], fits: Fits) -> pd.DataFrame:
    """The table `hclpf`. Only a study with equipment is warned about it: most others never read it."""
    study = evidence.prepared.study
    parts = [hclpf_table(problem, fits, evidence.sampling(problem.name), study.fit) for problem in problems]
    table = pd.concat(parts, ignore_index=True)
    for _, row in quoted_rows(table).iterrows():
        if study.equipment and (words := tail_doubt(row)):
            warn(f"{row['limit_state']}, {row['measure']}: {words}")
    return table
