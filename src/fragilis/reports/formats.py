"""The file formats of figures."""

from collections.abc import Sequence

from fragilis.inputs.errors import InputError

FORMATS = ("png", "svg", "pdf")


def checked_formats(formats: Sequence[str]) -> list[str]:
    """The file formats in which to save each figure. PNG is always the first, since the report embeds it."""
    names = list(dict.fromkeys(["png", *(name.lower() for name in formats)]))
    if unknown := set(names) - set(FORMATS):
        raise InputError(f"figures cannot be saved as '{unknown.pop()}'; use {', '.join(FORMATS)}")
    return names
