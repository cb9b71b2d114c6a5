"""A user's own build function as an OpenSees domain."""

import copy
import os
import runpy
import sys
import traceback
from pathlib import Path

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.engines.opensees.domain import Domain, apply_damping, new_analysis
from fragilis.engines.opensees.library import opensees
from fragilis.inputs.errors import InputError
from fragilis.inputs.saving import writing
from fragilis.motions.record import digest
from fragilis.runtime.workers import scratch_folder, solver_output
from fragilis.structures.models import UserModel

MODE_COUNT = 12
DISPLACEMENT_TOLERANCE = 1e-8
_DENSE_EIGEN_LIMIT = 120


def build_user_model(model: UserModel, damped: bool) -> Domain:
    ops = opensees()
    ops.wipe()
    _call_build(model)
    tags, supports = set(ops.getNodeTags()), _supports()
    for key, nodes in (("floors", model.floors), ("base", [] if model.base is None else [model.base])):
        if missing := [node for node in nodes if node not in tags]:
            raise InputError(f"{key} names the node {missing[0]}, which {model.function}() does not make; correct it")
    dimensions = len(ops.nodeCoord(model.floors[0]))
    if max(dimensions, 2) != model.dimensions:
        raise InputError(f"{model.function}() builds in {dimensions} dimensions; set dimensions = {max(dimensions, 2)}")
    if not supports:
        raise InputError(f"{model.function}() fixes no node along x; fix the base")
    base = min(supports, key=lambda node: (ops.nodeCoord(node)[-1], node)) if model.base is None else model.base
    rises = np.diff([ops.nodeCoord(node) for node in (base, *model.floors)], axis=0)
    if dimensions == 3 and rises[:, 1].min() > 0 and rises[-1, 2] == 0:
        raise InputError("the floors rise along y, which is shaken as a horizontal; build the model with z up")
    heights = np.array(model.heights or np.diff([ops.nodeCoord(node)[-1] for node in (base, *model.floors)]))
    if heights.min() <= 0:
        raise InputError("floors must list a node per floor above the base, lowest first; or give their heights")
    ops.remove("recorders")
    _hold_gravity()
    modes = _modes(model, heights, dimensions)
    if damped and model.damping:
        ops.rayleigh(0.0, 0.0, 0.0, 0.0)  # the function's own damping, of either kind, would add to this
        if any(b"modalDamping" in source for source in model.sources.values()):  # even zeros cost time at each step
            ops.modalDamping(*[0.0] * len(modes.periods))
        apply_damping(model.damping, modes.periods, lambda: len(modes.periods))
    return Domain(
        [base, *model.floors],
        modes,
        _floor_masses(model.floors),
        lambda freedoms: ("Node", ["-node", *supports, "-dof", *freedoms, "reaction"]),
        ("NormDispIncr", DISPLACEMENT_TOLERANCE),
        "FullGeneral" if model.damping and model.damping.kind == "modal" else "BandGeneral",
        "Transformation",
        supports=tuple(supports),
    )


def _supports() -> list[int]:
    """The nodes held along x: fixed, or tied to one that is. A tie's force shows only in its own node's reaction."""
    ops = opensees()
    held = [node for node in ops.getFixedNodes() or [] if 1 in ops.getFixedDOFs(node)]
    for node in held:  # grows as it goes
        tied = ops.getConstrainedNodes(node) or []
        held += [other for other in tied if other not in held and 1 in ops.getConstrainedDOFs(other, node)]
    return held


def _call_build(model: UserModel) -> None:
    """Run the source in a folder that holds only the model's own files: what it reads is then part of its key."""
    folder = scratch_folder() / digest(*sorted(model.sources.items()))
    with writing(folder):
        for name, content in model.sources.items():
            if not (folder / name).exists():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
    before, modules = Path.cwd(), set(sys.modules)
    os.chdir(folder)
    sys.path.insert(0, str(folder))
    try:
        function = runpy.run_path(str(folder / model.file)).get(model.function)
        if not callable(function):
            raise InputError(f"{model.file} defines no function {model.function}(parameters); add it")
        opensees().wipe()
        function(copy.deepcopy(model.parameters))
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if str(folder) in frame.filename]
        place = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else model.file
        cure = "; list the files that it reads under `files`" if isinstance(error, FileNotFoundError) else ""
        raise InputError(f"{place}: {type(error).__name__}: {error}{cure} {solver_output()}".strip()) from None
    finally:
        os.chdir(before)
        sys.path.remove(str(folder))
        for name in set(sys.modules) - modules:
            if str(folder) in str(getattr(sys.modules[name], "__file__", "")):
                del sys.modules[name]


def _hold_gravity() -> None:
    """Apply the loads that the build defined but did not analyse, then keep all loads constant."""
    ops = opensees()
    new_analysis("Transformation", "BandGeneral")
    if waiting := [pattern for pattern in ops.getPatterns() or [] if ops.getLoadFactor(pattern) == 0]:
        if ops.getTime() != 0:
            raise InputError(
                f"the load pattern {waiting[0]} is defined after an analysis and never applied; remove it, "
                "or call loadConst('-time', 0.0) before it, and it will be applied and held"
            )
        ops.test("NormDispIncr", DISPLACEMENT_TOLERANCE, 50)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 0.1)
        ops.analysis("Static")
        if ops.analyze(10) != 0:
            raise InputError(f"the model does not converge under its gravity loads: {solver_output()}")
    ops.loadConst("-time", 0.0)


def _eigenvalues() -> np.ndarray:
    ops = opensees()
    freedoms = sum(len(ops.nodeDisp(node)) for node in ops.getNodeTags())
    massive = sum(int(np.count_nonzero(ops.nodeMass(node))) for node in ops.getNodeTags()) or MODE_COUNT
    # The default solver is quick, but finds at most about half of the modes that have mass.
    attempts = [("-genBandArpack", min(MODE_COUNT, massive // 2))] * (freedoms > _DENSE_EIGEN_LIMIT and massive >= 6)
    attempts += [("-fullGenLapack", wanted) for wanted in range(min(MODE_COUNT, freedoms), 0, -1)]
    finite = MODE_COUNT  # elements may have mass too, so only a solution tells how many modes there are
    for solver, wanted in attempts:
        if wanted > finite:
            continue
        new_analysis("Transformation", "BandGeneral")  # or a second call to `eigen` fails
        try:
            values = np.array(ops.eigen(solver, wanted))
        except ops.OpenSeesError:
            continue
        if 0 < values.min() <= values.max() < 1e14:
            return values
        finite = int(np.sum(values < 1e14)) if solver == "-fullGenLapack" else finite
    raise InputError("no modes found: the model has no mass, or is unstable; check its masses and supports")


def _modes(model: UserModel, heights: np.ndarray, dimensions: int) -> Modes:
    ops, values = opensees(), _eigenvalues()
    numbers = range(1, values.size + 1)
    parts = {"x": (1, "MX"), "y": (2, "MY"), "z": (3, "MZ"), "torsion": (6, "RMZ")}
    parts = {name: part for name, part in parts.items() if part[0] <= len(ops.nodeDisp(model.floors[0]))}
    parts = parts if dimensions == 3 else {"x": parts["x"]}

    def shape(nodes: list[int], freedom: int) -> np.ndarray:
        return np.array([[ops.nodeEigenvector(node, mode, freedom) for node in nodes] for mode in numbers])

    if dimensions == 1:  # modalProperties takes only two or three
        mass, full = np.array([ops.nodeMass(node, 1) for node in ops.getNodeTags()]), shape(ops.getNodeTags(), 1)
        shares = {"x": (full @ mass) ** 2 / (full**2 @ mass) / mass.sum()}
    else:
        properties = ops.modalProperties("-return")
        shares = {name: np.array(properties[f"partiMassRatios{key}"]) / 100 for name, (_, key) in parts.items()}
    shapes = {name: shape(model.floors, freedom) for name, (freedom, _) in parts.items()}
    return Modes(2 * np.pi / np.sqrt(values), shares, shapes, heights)


def _floor_masses(floors: list[int]) -> np.ndarray:
    """The nodal mass at each floor's level, for pushover patterns; equal masses if there is none."""
    ops = opensees()
    levels = np.array([ops.nodeCoord(node)[-1] for node in floors])
    masses = np.zeros(len(floors))
    for node in ops.getNodeTags():
        gaps = np.abs(levels - ops.nodeCoord(node)[-1])
        if node in floors or gaps.min() < 1e-6:
            masses[floors.index(node) if node in floors else gaps.argmin()] += ops.nodeMass(node, 1)
    return masses if masses.all() else np.ones(len(floors))
