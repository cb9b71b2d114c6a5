"""The figures that any set of fits gets, from a campaign or from a table."""

from collections.abc import Sequence

from fragilis.fragility.fits import Fits
from fragilis.fragility.observations import Problem
from fragilis.inputs.saving import file_stem
from fragilis.reports.figures import pairs, scalar
from fragilis.reports.figures.gallery import Gallery

_ON_DIAGONAL = "Single measures are on the diagonal; bright is better; an empty cell has no estimate."
_FIGURES = (
    ("fit", scalar.fit_figure, (), "The data and the best measure's curves, with the leading method's 95 % band."),
    ("ranking", scalar.ranking_figure, (), "The ranking, and how sure it is. An AIC within 2 of the best is a tie."),
    ("roc", scalar.roc_figure, (), "ROC curves: how well each measure alone tells failures from survivals."),
    ("heatmap-beta", pairs.heatmap, ("beta",), f"Dispersion of each pair. {_ON_DIAGONAL}"),
    ("heatmap-aic", pairs.heatmap, ("aic",), f"AIC of each pair. {_ON_DIAGONAL}"),
    ("heatmap-auc", pairs.heatmap, ("auc",), f"AUC of each pair. {_ON_DIAGONAL}"),
    ("surface", pairs.surface_figure, (), "The best pair: its surface, lines of equal probability over the data, "
     "and slices at the second measure's 16, 50 and 84 % values. Away from the data the surface is extrapolated."),
)  # fmt: skip


def prefix(number: int, name: str) -> str:
    """A limit state's part of a file name. The number keeps two names apart that differ only in odd characters."""
    return f"{number}-{file_stem(name)}"


def draw_fits(gallery: Gallery, problems: Sequence[Problem], fits: Fits) -> None:
    caption = "Fragility curves against the best measure, with 95 % bands."
    gallery.add("curves", scalar.overview, problems, fits, section="Curves", caption=caption)
    for number, problem in enumerate(problems, 1):
        own = fits.only(problem.name)  # so that a change to another limit state does not draw these again
        for name, draw, extra, caption in _FIGURES:
            section = f"Limit state: {problem.name}"
            gallery.add(
                f"{prefix(number, problem.name)}-{name}", draw, problem, own, *extra, section=section, caption=caption
            )
