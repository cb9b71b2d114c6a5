"""Loading OpenSeesPy with no system package."""

import ctypes
import importlib.metadata
import importlib.util
from contextlib import suppress
from functools import cache
from inspect import isbuiltin
from pathlib import Path
from typing import Any

from fragilis.inputs.errors import InputError
from fragilis.runtime.workers import scratch_folder


@cache
def opensees() -> Any:
    """The OpenSeesPy module, which may load only inside a worker."""
    scratch_folder()  # refuses to load outside a worker
    linux = importlib.util.find_spec("openseespylinux")
    if linux and linux.origin:
        # The 3.7 wheel carries these libraries but does not find them itself.
        for name in ("libquadmath", "libgfortran", "libblas"):
            for library in sorted((Path(linux.origin).parent / "lib").glob(f"{name}.so*")):
                with suppress(OSError):
                    ctypes.CDLL(str(library))
    try:
        return importlib.import_module("openseespy.opensees")
    except (ImportError, RuntimeError) as error:
        cause = error.__context__ or error
        raise InputError(f"OpenSeesPy does not load ({cause}); reinstall it with: pip install openseespy") from None


@cache
def solver_name() -> str:
    return f"OpenSeesPy {importlib.metadata.version('openseespy')}"


def command_names() -> list[str]:
    return [name for name in dir(opensees()) if not name.startswith("_") and isbuiltin(getattr(opensees(), name))]
