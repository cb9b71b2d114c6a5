"""What stands in the way of compiling a user's model."""

from collections import defaultdict

from fragilis.inputs.errors import listing


class NotUnderstood(Exception):
    """One command holds something that the compiled engine does not follow. The text names it: "the option -cMass"."""


class CannotCompile(Exception):
    """A model cannot be compiled, for all these reasons."""

    def __init__(self, obstacles: list[str]) -> None:
        super().__init__("; ".join(obstacles))
        self.obstacles = obstacles


class Obstacles:
    """Gathers all that stands in the way, so that the user learns of everything at once."""

    def __init__(self) -> None:
        self._elements: dict[str, list[int]] = defaultdict(list)

    def add(self, what: str, element: int | None = None) -> None:
        """Note an obstacle, and the element that has it."""
        elements = self._elements[what]
        if element is not None:
            elements.append(element)

    def raise_if_any(self) -> None:
        if self._elements:
            raise CannotCompile([_with_elements(what, elements) for what, elements in self._elements.items()])


def _with_elements(what: str, elements: list[int]) -> str:
    if not elements:
        return what
    noun = "element" if len(elements) == 1 else "elements"
    return f"{what} ({noun} {listing(elements, 3)})"
