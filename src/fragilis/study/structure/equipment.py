"""A study's equipment and floor spectra, checked against its model and its shaking."""

from fragilis.demands.equipment import MAX_OSCILLATORS, Watch
from fragilis.engines.modes import Modes
from fragilis.inputs.errors import InputError, listing
from fragilis.study.file import Study


def structure_frequencies(modes: Modes, directions: str) -> list[float]:
    """Of the modes that shaking in these directions excites, in Hz."""
    return [1 / period for period in modes.excited_periods(directions)]


def study_watches(study: Study, modes: Modes, directions: str) -> tuple[Watch, ...]:
    """All the oscillators that the study puts on floors. `directions` are those shaken, with z if it is."""
    watches = [item.watch() for item in study.equipment]
    storeys = len(modes.heights)
    if spectra := study.floor_spectra:
        if spectra.levels and not study.campaign.adaptive:
            raise InputError(
                "floor_spectra.levels is for an adaptive IDA, as other campaigns give spectra at their own levels; "
                "remove it"
            )
        ends = [frequency for item in study.equipment for frequency in item.frequency]
        watches += spectra.watches(storeys, structure_frequencies(modes, directions), ends)
    for watch in watches:
        where = f"equipment '{watch.name}'" if watch.name else "floor_spectra"
        if watch.floor > storeys:
            raise InputError(
                f"{where}: the model has no floor {watch.floor}; they count from 0 at the base to {storeys} at the roof"
            )
        if watch.direction not in directions:
            raise InputError(
                f"{where}: the records shake along {listing(directions)}, not {watch.direction}; remove its direction"
            )
    count = sum(len(watch.frequencies) for watch in watches) * len(directions)
    if count > MAX_OSCILLATORS:
        raise InputError(
            f"equipment and floor spectra need {count:,} oscillators, past the limit of {MAX_OSCILLATORS:,}; "
            "take fewer floors or dampings, or narrower bands"
        )
    return tuple(watches)
