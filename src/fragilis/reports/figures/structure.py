"""A drawing of a user's structure, with the nodes that Fragilis watches."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fragilis.reports.figures.gallery import BLUE, GREY, RED, panels


def structure_figure(
    places: Mapping[int, np.ndarray],
    members: Sequence[Sequence[int]],
    supports: Sequence[int],
    base: int,
    floors: Sequence[int],
) -> Figure:
    """Elevations, and for a structure in space a plan. Each node's place is along x, across, and up."""
    spans = np.ptp(list(places.values()), axis=0)
    if not spans.any():  # springs of no length: stack the nodes by their tags
        places = {node: np.array([0.0, 0.0, rank]) for rank, node in enumerate(sorted(places))}
    views = [(0, 2), (1, 2), (0, 1)] if spans[1] else [(0, 2)]
    names = ("x", "y, the other horizontal", "height" if spans.any() else "nodes in order; all lie at one point")
    figure, all_axes = panels(len(views), size=(11, 4.8) if spans[1] else (7, 5.5))
    for axes, view in zip(all_axes, map(list, views), strict=True):
        outlines = [[*nodes, nodes[0]] if len(nodes) > 2 else nodes for nodes in members if nodes]
        lines = [[places[node][view] for node in nodes] for nodes in outlines]
        axes.add_collection(LineCollection(lines, colors=GREY, linewidths=0.9))
        marks = (("supports", supports, "^", "black"), ("base", [base], "s", BLUE), ("floors", floors, "o", RED))
        for name, nodes, marker, colour in marks:
            axes.plot(*np.transpose([places[node][view] for node in nodes]), marker, color=colour, label=name)
        for node in [base, *floors[:: 1 + len(floors) // 25]] if 2 in view else floors[-1:]:
            axes.annotate(str(node), places[node][view], xytext=(6, 4), textcoords="offset points")
        axes.set(xlabel=names[view[0]], ylabel=names[view[1]])
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.1)
        axes.grid(False)
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle("The structure, in the script's units")
    return figure
