"""From a study file to its shared setting, and to its structure's campaign."""

from functools import partial
from pathlib import Path

from fragilis.engines.dispatch import engines_named
from fragilis.runtime.workstation import Workstation
from fragilis.structures.files import load_model
from fragilis.study.file import load_study
from fragilis.study.shared.setting import check_size, read_setting
from fragilis.study.structure.examining import examine_structure, named_periods
from fragilis.study.structure.preparation import Prepared, prepare_campaign


def read_study(path: Path, engine_name: str | None, workstation: Workstation, comparing: bool = False) -> Prepared:
    """Read a study and all that it names, and check it. `engine_name` replaces the study's own engine.

    When `comparing`, only the one measure of that comparison is taken. If a worker has been started, the
    engine gets ready in it meanwhile.
    """
    study = load_study(path)
    check_size(path, study)
    engines = engines_named(engine_name or study.campaign.engine)
    # The runs of a script get workers of their own, and it is not known yet whether it compiles.
    if workstation.idle_workers and engines[0].warms_slowly and not load_model(path.parent / study.model).has_script:
        workstation.warm_workers(engines[0].warm_up)
    structure = examine_structure(path, study, engines)
    takes_pairs = len(structure.model.directions) == 2
    periods_along = partial(named_periods, structure, study.measures.period)
    setting = read_setting(path, study, takes_pairs, periods_along, workstation)
    return prepare_campaign(setting, structure, engines, workstation, comparing)
