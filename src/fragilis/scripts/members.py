"""Which of a script's members have which geometry: linear, P-delta or corotational."""

import re
from collections.abc import Sequence

from fragilis.scripts.recipe import Command, leading_numbers

_BEAMS = re.compile("beam", re.IGNORECASE)
_NO_BEAMS = re.compile("joint|contact|embedded", re.IGNORECASE)


def members_with(geometry: str, commands: Sequence[Command]) -> list[int]:
    """The tags of the beams and columns whose `geomTransf` is of this type, such as "PDelta"."""
    transformations = {
        words[1] for name, words in commands if name == "geomTransf" and geometry.lower() in str(words[0]).lower()
    }
    return [words[1] for name, words in commands if name == "element" and _transformation(words) in transformations]


def corotational_members(commands: Sequence[Command]) -> list[int]:
    """The tags of the beams, columns and trusses that follow large rotations."""
    trusses = [words[1] for name, words in commands if name == "element" and str(words[0]).lower().startswith("corot")]
    return members_with("Corotational", commands) + trusses


def _transformation(words: Sequence[object]) -> object:
    """The tag of a beam's transformation, from the words of its `element` command. None if it is no beam."""
    element_type = str(words[0])
    numbers = leading_numbers(words[1:])
    if not _BEAMS.search(element_type) or _NO_BEAMS.search(element_type) or len(numbers) < 5:
        return None
    is_by_properties = element_type in ("elasticBeamColumn", "nonlinearBeamColumn", "beamWithHinges")
    if is_by_properties or element_type.startswith(("ModElastic", "ElasticTimoshenko")):
        return numbers[-1]
    return numbers[3]  # tag, two nodes, transformation, integration
