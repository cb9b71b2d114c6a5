"""Writing curves for other tools."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fragilis.exports.preparation import prepare_export
from fragilis.exports.targets import TARGETS
from fragilis.inputs.errors import InputError, suggestion
from fragilis.inputs.reads import noting_reads
from fragilis.results.destination import Destination, is_same_folder
from fragilis.results.folder import as_results, listed_files
from fragilis.results.results import Results


@noting_reads()
def export_results(
    results: Results | str | Path,
    *,
    to: str,
    out: str | Path,
    measure: str | None = None,
    method: str | None = None,
    limit_states: Sequence[str] = (),
    discrete: bool = False,
) -> list[Path]:
    """Write fragility curves as the files of a risk tool, in that tool's names and units.

    Parameters
    ----------
    results
        Results, or their folder.
    to
        "openquake" or "pelicun"; or "openquake-vulnerability" for the loss ratios.
    out
        The file or folder to write. The limit states of each further demand go to `<stem>_<demand>` beside the file.
    measure
        By default the answer's; or if the tool does not take that, the best that it does. Without a colon, a
        name is of the average component.
    method
        A method of `fragility.csv`; by default the answer's.
    limit_states
        Their names; by default all that have a curve.
    discrete
        For OpenQuake, whether to tabulate even lognormal curves.

    Returns
    -------
    list of Path
        The files written.

    Examples
    --------
    >>> import fragilis, pandas
    >>> stripes = pandas.DataFrame({"PGA [g]": [0.2, 0.4, 0.8], "runs": 40, "collapse": [4, 20, 36]})
    >>> results = fragilis.fit_table(stripes, failures="collapse", trials="runs")
    >>> [path.name for path in fragilis.export_results(results, to="openquake", out="model.xml")]
    ['model.xml']
    """
    to = to.lower()
    if to not in TARGETS:
        raise InputError(f"cannot export to '{to}'; {suggestion(to, TARGETS)}")
    tool = TARGETS[to]
    if discrete and not tool.takes_discrete:
        raise InputError(f"--discrete is not for {to}; remove it")
    results = as_results(results, *tool.reads)
    export = prepare_export(results, tool, measure, method, limit_states)
    files = tool.write(replace(export, discrete=discrete), Path(out))
    for file in files:
        if file.name in listed_files(file.parent):
            raise InputError(f"{file}: is one of the results' own tables; choose another --out")
    first_file = next(iter(files))
    folder = first_file.parent
    names = tuple(file.name for file in files)
    # Exports to several files of one folder leave each other alone.
    destination = Destination(folder, f"export {to} {first_file.name}", names, is_same_folder(results.folder, folder))
    destination.save({file.name: content for file, content in files.items()})
    return list(files)
