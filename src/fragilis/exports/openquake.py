"""Fragility models for the OpenQuake engine, in NRML 0.5."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from fragilis.exports.curves import Export
from fragilis.exports.targets import target
from fragilis.inputs.saving import file_stem
from fragilis.measures.identity import Identity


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


@target("openquake", openquake_measure, takes_discrete=True)
def openquake_files(export: Export, path: Path) -> dict[Path, str]:
    add, (identifier,), states = ElementTree.SubElement, _identifiers([export.name]), _identifiers(list(export.curves))
    root = ElementTree.Element("nrml", xmlns="http://openquake.org/xmlns/nrml/0.5")
    model = add(root, "fragilityModel", id=identifier, assetCategory="buildings", lossCategory="structural")
    add(model, "description").text = re.sub(r"[\x00-\x1f]", " ", f"{export.name}: {export.measure} in {export.unit}")
    add(model, "limitStates").text = " ".join(states)
    discrete = export.discrete or not export.lognormal
    form = {"format": "discrete"} if discrete else {"format": "continuous", "shape": "logncdf"}
    function, (low, high) = add(model, "fragilityFunction", {"id": identifier, **form}), export.span
    levels, table = export.tabulated()
    scale = add(function, "imls", imt=export.spelling, noDamageLimit=f"{0.999 * (levels[0] if discrete else low):.8g}")
    if discrete:
        scale.text = " ".join(f"{level:.8g}" for level in levels)
    else:
        scale.attrib |= {"minIML": f"{low:.8g}", "maxIML": f"{high:.8g}"}
    for state, curve, chances in zip(states, export.curves.values(), table, strict=True):
        if discrete:
            add(function, "poes", ls=state).text = " ".join(f"{chance:.10f}" for chance in chances)
        else:
            mean = curve.median * math.exp(curve.beta**2 / 2)  # OpenQuake wants the arithmetic moments
            add(
                function,
                "params",
                ls=state,
                mean=f"{mean:.10g}",
                stddev=f"{mean * math.sqrt(math.expm1(curve.beta**2)):.10g}",
            )
    ElementTree.indent(root)
    text = '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
    return {path / "fragility.xml" if path.is_dir() or not path.suffix else path: text}
