"""The arguments that a Python script gives to OpenSees, as plain numbers and texts.

A recipe is sent to other processes, where the script's own classes do not exist.
"""

import operator
import os
from contextlib import suppress
from typing import Any

import numpy as np

_PLAIN_TYPES = (float, int, str, bool, type(None))


def plain_word(word: Any) -> Any:
    """An argument as a built-in number or text, or as a list of those."""
    if type(word) in _PLAIN_TYPES:
        return word
    if isinstance(word, np.ndarray | np.generic) and word.dtype != np.longdouble:
        return plain_word(word.tolist())
    if isinstance(word, str):
        return "".join(word)  # str() would give the name of an Enum's member, and not its text
    if isinstance(word, os.PathLike):
        return os.fsdecode(word)
    if isinstance(word, list | tuple):
        return [plain_word(item) for item in word]
    with suppress(TypeError):
        return int(operator.index(word))
    with suppress(TypeError):
        return float(word)  # such as a Fraction or a Decimal
    return str(word)  # OpenSees refuses it wherever it wants a number
