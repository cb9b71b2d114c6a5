"""Fragility and vulnerability models for the OpenQuake engine, in NRML 0.5."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from fragilis.exports.curves import Export
from fragilis.exports.targets import target
from fragilis.inputs.errors import InputError
from fragilis.inputs.saving import file_stem
from fragilis.measures.identity import Identity
from fragilis.risk.losses import loss_ratios, vulnerability


def openquake_measure(identity: Identity) -> tuple[str, str] | None:
    """OpenQuake's name and unit for a measure; None if it has none."""
    if identity.kind in ("sa", "fiv3"):
        unit = "g" if identity.kind == "sa" else "cm/s"
        return (f"{identity.kind.upper()}({float(f'{identity.period:.3g}')})", unit) if identity.period else None
    return {
        "pga": ("PGA", "g"), "pgv": ("PGV", "cm/s"), "saavg": ("AvgSA", "g"), "arias": ("IA", "m/s"),
        "cav": ("CAV", "g s"), "d5-95": ("RSD595", "s"),
    }.get(identity.kind)  # fmt: skip


def _identifiers(names: Sequence[str]) -> list[str]:
    """OpenQuake takes no spaces or dots in a name."""
    plain = [
        name if re.fullmatch(r"[A-Za-z0-9_-]{1,70}", name) else file_stem(name).replace("-", "_") for name in names
    ]
    return plain if len(set(plain)) == len(plain) else [f"{name}_{number}" for number, name in enumerate(plain, 1)]


def _model(kind: str, export: Export) -> tuple[ElementTree.Element, ElementTree.Element]:
    root, (name,) = (
        ElementTree.Element("nrml", xmlns="http://openquake.org/xmlns/nrml/0.5"),
        _identifiers([export.name]),
    )
    model = ElementTree.SubElement(root, kind, id=name, assetCategory="buildings", lossCategory="structural")
    words = re.sub(r"[\x00-\x1f]", " ", f"{export.name}: {export.measure} in {export.unit}")
    ElementTree.SubElement(model, "description").text = words
    return root, model


def _file(root: ElementTree.Element, path: Path, name: str) -> dict[Path, str]:
    ElementTree.indent(root)
    text = '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
    return {path / name if path.is_dir() or not path.suffix else path: text}


@target("openquake", openquake_measure, takes_discrete=True)
def openquake_files(export: Export, path: Path) -> dict[Path, str]:
    add, states = ElementTree.SubElement, _identifiers(list(export.curves))
    root, model = _model("fragilityModel", export)
    add(model, "limitStates").text = " ".join(states)
    discrete = export.discrete or not export.lognormal
    form = {"format": "discrete"} if discrete else {"format": "continuous", "shape": "logncdf"}
    function, (low, high) = add(model, "fragilityFunction", {"id": model.attrib["id"], **form}), export.span()
    levels, table = export.tabulated()
    # OpenQuake raises a level to minIML before it applies this limit, so only a limit above that can act.
    limit = 0.999 * levels[0] if discrete else 1.001 * low
    scale = add(function, "imls", imt=export.spelling, noDamageLimit=f"{limit:.8g}")
    if discrete:
        scale.text = " ".join(f"{level:.8g}" for level in levels)
    else:
        scale.attrib |= {"minIML": f"{low:.8g}", "maxIML": f"{high:.8g}"}
    for state, curve, chances in zip(states, export.curves.values(), table, strict=True):
        if discrete:
            add(function, "poes", ls=state).text = " ".join(f"{chance:.10g}" for chance in chances)
        else:
            mean = curve.median * math.exp(curve.beta**2 / 2)  # OpenQuake wants the arithmetic moments
            add(
                function,
                "params",
                ls=state,
                mean=f"{mean:.10g}",
                stddev=f"{mean * math.sqrt(math.expm1(curve.beta**2)):.10g}",
            )
    return _file(root, path, "fragility.xml")


@target("openquake-vulnerability", openquake_measure)
def vulnerability_files(export: Export, path: Path) -> dict[Path, str]:
    """The mean loss ratio at each level, with the scatter that comes from which limit state is reached."""
    stated = {state.name: state.loss_ratio for state in export.results.facts.limit_states}
    ratios = {state: ratio for state, ratio in loss_ratios(stated, export.curves).items() if state in export.curves}
    if not ratios:
        raise InputError(
            "these limit states have no loss_ratio; give each one in the study, and run it again (no run is repeated)"
        )
    curves, losses, levels = (
        [export.curves[state] for state in ratios],
        np.array([*ratios.values()]),
        export.tabulated()[0],
    )
    mean, square = (vulnerability(curves, (losses**power).tolist(), levels) for power in (1, 2))
    kept = mean > 1e-9
    levels, mean, square = levels[kept], mean[kept].clip(0, 1 - 1e-7), square[kept]
    # OpenQuake's beta law needs some scatter, and less than that of a loss that is either nothing or total.
    spread = np.sqrt((square / mean**2 - 1).clip(1e-8, 0.98 * (1 / mean - 1)))
    root, model = _model("vulnerabilityModel", export)
    function = ElementTree.SubElement(model, "vulnerabilityFunction", id=model.attrib["id"], dist="BT")
    for tag, values in (("imls", levels), ("meanLRs", mean), ("covLRs", spread)):
        element = ElementTree.SubElement(function, tag, {"imt": export.spelling} if tag == "imls" else {})
        element.text = " ".join(f"{value:.10g}" for value in values)
    return _file(root, path, "vulnerability.xml")
