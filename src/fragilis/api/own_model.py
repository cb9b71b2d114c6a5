"""Bringing a model of one's own: writing its model file, and checking it."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from fragilis.inputs.errors import InputError, collect_warnings, listing, warn
from fragilis.inputs.saving import save_files
from fragilis.reports.corrections import correction_table
from fragilis.reports.drawing import figure_files
from fragilis.results.outputs import Outputs, deliver
from fragilis.runtime.workers import isolated
from fragilis.structures.files import parse_model, with_sources
from fragilis.structures.user import UNCONFIRMED, UserModel
from fragilis.workbench.checks.verdicts import FAILED
from fragilis.workbench.examination import examine
from fragilis.workbench.inspection import check_table
from fragilis.workbench.survey import Survey, survey

TIME_LIMIT = 3600.0


def model_check(model: str | Path, *, out: str | Path | None = None) -> Outputs:
    """Compare what OpenSees does with your own model against what mechanics requires.

    The same checks run before every campaign on the model.

    Parameters
    ----------
    model
        The model file (TOML), of the kind "python" or "tcl".
    out
        The folder to write the tables to. Without it nothing is written.

    Returns
    -------
    Outputs
        The table `checks`, with a row per `check`: what was `expected`, what was `found`, the `verdict` and a `note`
        with the cure. The table `corrections` lists what Fragilis does otherwise than as the script is written. A
        failed check is also a warning.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> fragilis.model_check("models/steel_frame.toml").table.set_index("check")["verdict"]["damping"]
    'passed'
    """
    with collect_warnings() as warnings:
        structure, _, checks = examine(Path(model), checked=True, time_limit=TIME_LIMIT)
        if not isinstance(structure, UserModel):
            raise InputError(f"{model}: Fragilis builds this kind itself; the checks are for 'python' and 'tcl' models")
        for check in checks:
            if check.verdict == FAILED:
                warn(f"{model}: the model fails the check '{check.name}': {check.note}")
    corrections = correction_table(structure.found.corrections)
    return deliver({"checks": check_table(checks), "corrections": corrections}, warnings, out, {})


def model_init(
    script: str | Path,
    *,
    units: str | None = None,
    function: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    formats: Sequence[str] = (),
) -> Outputs:
    """Write the model file for an OpenSees script, and draw the structure with the proposed nodes marked.

    Parameters
    ----------
    script
        A Python or Tcl file. It is run.
    units
        The script's force and length, such as "kip-in". Without them the file holds a proposal, and does not run until
        you confirm it.
    function
        The Python function that builds the model, if the script does not do so by itself.
    parameters
        Values for that function's arguments, or for the script's top-level variables.
    out
        The model file to write, or a folder for it. By default it lies beside the script. The drawing goes beside it.
    formats
        Further formats for the drawing, "svg" or "pdf", beside PNG.

    Returns
    -------
    Outputs
        The table `proposal`, with each `key`, its `value` and the `reason`. Its first row names the model file.

    Examples
    --------
    In a folder made by `fragilis init`:

    >>> import fragilis
    >>> fragilis.model_init("models/rc_frame.tcl", out="mine").table.set_index("key")["value"]["floors"]
    '[11, 21, 31]'
    """
    script = Path(script)
    target = script.with_suffix(".toml") if out is None else Path(out)
    target = target if target.suffix.lower() == ".toml" else target / f"{script.stem}.toml"
    if target.exists():
        raise InputError(f"{target} exists already; remove it, or name another file with --out")
    if script.suffix.lower() not in (".py", ".tcl", ".ops"):
        raise InputError(f"{script}: not a script; name a file that ends in .py or .tcl")
    keys: dict[str, Any] = {"kind": "python" if script.suffix.lower() == ".py" else "tcl"}
    keys |= {"file": _path_from(target.parent, script)} | ({"function": function} if function else {})
    stated = {"floors": [0], "parameters": dict(parameters or {})} | ({"units": units} if units else {})
    model = parse_model(keys | stated, script)
    assert isinstance(model, UserModel)
    model = with_sources(model, target).model_copy(update={"floors": []})
    found = isolated(script, survey, model, time_limit=TIME_LIMIT)
    proposed, reasons = found.keys["units"]
    with collect_warnings() as warnings:
        if units:
            name = model.unit_system.name
            found.keys["units"] = name, "as you stated"
            if proposed and proposed != name and "nothing shows" not in reasons:
                warn(f"you stated {name}, but {reasons}")
        else:
            found.keys["units"] = f"{UNCONFIRMED} {proposed}".strip(), reasons
            cure = f"remove the word '{UNCONFIRMED}' if {proposed} is right" if proposed else "put in the script's"
            warn(f"the units are not confirmed, and the model will not run until they are: in {target}, {cure}")
    drawing = (found.places, found.members, found.supports, found.base, found.keys["floors"][0])
    figures = figure_files(target.parent, formats, f"{target.stem}_structure", "structure.structure_figure", *drawing)
    save_files(
        {target: _text(keys, found, model.parameters)} | {target.parent / name: data for name, data in figures.items()}
    )
    rows = [
        ("model file", target.as_posix(), ""),
        *((key, str(value), why) for key, (value, why) in found.keys.items()),
    ]
    return Outputs({"proposal": pd.DataFrame(rows, columns=["key", "value", "reason"])}, warnings, target.parent)


def _path_from(folder: Path, script: Path) -> str:
    try:
        return Path(os.path.relpath(script, folder)).as_posix()
    except ValueError:  # on another drive
        return script.resolve().as_posix()


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, 110))


def _text(keys: dict[str, Any], found: Survey, parameters: dict[str, Any]) -> str:
    parts = [tomli_w.dumps(keys)]
    for key, (value, reason) in found.keys.items():
        line = f"{key} = {value}\n" if isinstance(value, list) else tomli_w.dumps({key: value})
        parts.append(_comment(f"{reason[0].upper()}{reason[1:]}.") + line)
    if found.is_damped:
        parts.append(
            _comment("The script's own damping stays, unless you set one here.") + "# damping = { ratio = 0.05 }\n"
        )
    else:
        parts.append(_comment("The script sets no damping. This ratio is assumed.") + "damping = { ratio = 0.05 }\n")
    if names := [name for name in found.variables if name.isidentifier()]:
        parts.append(_comment(f"[parameters] can set, and a study can sample: {listing(names, 40)}."))
    return "\n".join([*parts, *([tomli_w.dumps({"parameters": parameters})] if parameters else [])])
