"""What a figure must say of its data, in the same words whether it is a file or in the explorer."""

import pandas as pd

from fragilis.fragility.observations import Problem


def threshold_caption(problem: Problem) -> str:
    """Which marks include the scatter of an uncertain threshold; empty if the threshold is certain."""
    if not problem.capacity_beta:
        return ""
    marks = "runs" if problem.capacities is None else "runs and capacities"
    return (
        f"The threshold is uncertain, with β {problem.capacity_beta:.2g}. The curve and the observed shares both "
        f"include that scatter; the marks of single {marks} are at the median threshold."
    )


def levels_caption(pairs: pd.DataFrame) -> str:
    """That the levels of stripes or an IDA affect the scores of these pairs; empty if they do not."""
    if not pairs["level_dependent"].any():
        return ""
    return "As the records were scaled, the scores can depend on the levels chosen."
