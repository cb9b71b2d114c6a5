"""Loading OpenSeesPy with no system package."""

import ctypes
import importlib.metadata
import importlib.util
import platform
import sys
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
    except (ImportError, RuntimeError, OSError) as error:
        cure = import_cure(sys.platform, platform.machine(), sys.version_info[:2])
        raise InputError(f"OpenSeesPy does not load ({error.__context__ or error}); {cure}") from None


def new_analysis(constraints: str, system: str) -> None:
    """Drop the last analysis, and begin one with this constraint handler and system of equations."""
    ops = opensees()
    ops.wipeAnalysis()
    ops.constraints(constraints)
    ops.numberer("RCM")
    ops.system(system)


def import_cure(system: str, machine: str, python: tuple[int, ...]) -> str:
    """What to do where OpenSeesPy fails to load. Its binaries exist for only some versions of Python."""
    again = "python -m pip install --force-reinstall openseespy"
    if system == "win32" and machine.upper() != "AMD64":
        return "it needs the 64-bit Python 3.12 for Intel and AMD processors (amd64); install that, and Fragilis in it"
    if system == "win32" and python != (3, 12):
        return "on Windows it works only in Python 3.12; install that, then Fragilis again from: py -3.12 -m venv .venv"
    if system == "win32":
        return f"install Microsoft's Visual C++ Redistributable (x64), and then run: {again}"
    if system == "darwin" and machine == "x86_64":
        return "on Intel Macs there is none for Python 3.12 or later, and only an old one for 3.11; use Linux in Docker"
    if system == "darwin" and python != (3, 12):
        return "on macOS it is built for Python 3.12; install that, and Fragilis again from: python3.12 -m venv .venv"
    return f"run: {again}"


@cache
def solver_name() -> str:
    try:
        return f"OpenSeesPy {importlib.metadata.version('openseespy')}"
    except importlib.metadata.PackageNotFoundError:  # the compiled engine can do without it
        return "OpenSeesPy"


def command_names() -> list[str]:
    return [name for name in dir(opensees()) if not name.startswith("_") and isbuiltin(getattr(opensees(), name))]
