"""Reading the words of a command, so that none is passed over."""

from collections.abc import Mapping, Sequence
from typing import Any

from fragilis.engines.compiled.frames.obstacles import NotUnderstood

ANY_COUNT = range(10**9)


def split_words(
    words: Sequence[Any], options: Mapping[str, Sequence[int]], what: str
) -> tuple[list[Any], dict[str, list[Any]]]:
    """The numbers before the first flag, and those after each flag. `options` says how many each flag may have.

    `what` names the command, for any word that is not understood.
    """
    leading: list[Any] = []
    found: dict[str, list[Any]] = {}
    numbers = leading
    for word in words:
        if not isinstance(word, str):
            numbers.append(word)
        elif word in options and word not in found:
            numbers = found[word] = []
        else:
            raise NotUnderstood(f"{what} with the option {word}")
    for flag, numbers in found.items():
        if len(numbers) not in options[flag]:
            raise NotUnderstood(f"{what} with {len(numbers)} numbers after {flag}")
    return leading, found


def require_count(numbers: Sequence[Any], count: int, what: str) -> None:
    """Refuse another form of a command than the one with so many numbers."""
    if len(numbers) != count:
        raise NotUnderstood(f"{what} with {len(numbers)} numbers in place of {count}")
