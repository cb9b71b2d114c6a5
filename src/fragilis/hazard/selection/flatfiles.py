"""Candidates from the flatfiles of NGA-West2 and ESM, whose records are still to be downloaded."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.hazard.selection.components import COMPONENT_NAMES
from fragilis.hazard.selection.flatfile_columns import FlatfileColumns, SpectrumColumns, column_values, first_known
from fragilis.hazard.selection.flatfile_titles import FlatfileTitles, warn_of_scale_factors
from fragilis.hazard.selection.grid import at_periods
from fragilis.hazard.selection.site import CandidateRules
from fragilis.hazard.selection.vocabulary import FLATFILE_SPECTRA
from fragilis.inputs.accounts import give_account
from fragilis.inputs.errors import InputError, counted, listing, warn
from fragilis.inputs.headings import read_heading
from fragilis.inputs.restating import restated
from fragilis.inputs.tables import Table, read_table
from fragilis.inputs.units import GRAVITY, acceleration_factor
from fragilis.motions.record import USABLE_OVER_CORNER

_LOWEST_FREQUENCY = 1e-3
"""In Hz. It keeps a record's usable period finite."""
_PAIR_COMPONENTS = ["rotd50", "geomean", "rotd100"]
_USUAL_UNITS = {"PEER": "g", "ESM": "cm/s2"}
STRONGEST_SA = 30.0
"""In g. No record has come near it."""
PEER_SEARCH_LIMIT = 100
"""Record numbers in one search."""


@dataclass(frozen=True)
class Flatfile:
    """Candidates that are known by a provider's table of their facts and spectra."""

    table: Table
    provider: str
    facts: pd.DataFrame
    """As those of a `RecordPool`, with each record's files `x`, `y` and `z`, and its `code` for a search."""
    columns: Mapping[str, list[SpectrumColumns]]
    """For each definition of the component, the one or two spectra whose geometric mean it is."""
    paired = True

    @property
    def periods(self) -> np.ndarray:
        """The periods at which its spectra are tabulated, without that of PGA."""
        spectra_of_first_component = next(iter(self.columns.values()))
        return np.array([period for period in spectra_of_first_component[0] if period > 0])

    def spectra(self, rows: np.ndarray, periods: np.ndarray, component: str) -> np.ndarray:
        """ln Sa in g of the candidates in these rows, by candidate and period; not finite where it is unknown."""
        if component not in self.columns:
            offered = list(self.columns)
            raise InputError(
                f"{self.table.source}: its spectra are {listing(COMPONENT_NAMES[key] for key in offered)}, but the "
                f'target is of {COMPONENT_NAMES[component]}. To take them as one, set component = "{offered[0]}". '
                "RotD50 is a few percent above the geometric mean, and RotD100 20 to 30 % above both"
            )
        spectra = [self._interpolated(headers, rows, periods) for headers in self.columns[component]]
        return np.asarray(np.mean(spectra, axis=0))

    def _interpolated(self, headers: SpectrumColumns, rows: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """ln Sa in g from one set of columns. Only those that the interpolation needs are read as numbers."""
        tabulated = np.array(list(headers))
        # Interpolating the identity matrix gives the weight of each tabulated period in each wanted one.
        weights = at_periods(tabulated, np.eye(tabulated.size), periods, self.table.source)
        accelerations = np.full((rows.size, tabulated.size), np.nan)
        for index in np.flatnonzero(weights.any(axis=1)):
            period = tabulated[index]
            accelerations[:, index] = _in_g(self.table, headers, period)[rows]
        with np.errstate(divide="ignore"):
            return at_periods(tabulated, np.log(accelerations), periods, self.table.source)

    def search_text(self, rows: np.ndarray) -> str:
        """What to paste into the provider's search to find these records, a search to a line."""
        chosen = self.facts.iloc[np.unique(rows)]
        lines = []
        if self.provider == "PEER":
            numbers = sorted(chosen["code"], key=int)
            for start in range(0, len(numbers), PEER_SEARCH_LIMIT):
                lines.append(",".join(numbers[start : start + PEER_SEARCH_LIMIT]))
        else:
            for event, records in chosen.groupby("earthquake"):
                stations = ",".join(records["code"].unique())
                lines.append(f"{event} {stations}")
        return "".join(f"{line}\n" for line in lines)


def _in_g(table: Table, spectrum: SpectrumColumns, period: float) -> np.ndarray:
    """Every row's acceleration at one of a spectrum's periods."""
    header, unit = spectrum[period]
    return column_values(table, header, signed=period == 0) * unit


def read_flatfile(path: Path, rules: CandidateRules | None = None) -> Flatfile:
    """A flatfile of NGA-West2 or of ESM, which are told apart by their columns."""
    rules = rules or CandidateRules(flatfile=str(path))
    table = read_table(path, ["Record Sequence Number", "RSN", "event_id", "esm_event_id", *rules.headings])
    table = restated(table, rules.headings, rules.where)
    screens = {
        "the magnitude": rules.magnitude,
        "the distance": rules.distance,
        "Vs30": rules.vs30,
        "the earthquake": rules.per_earthquake or rules.exclude,
    }
    provider = _provider(table)
    columns = FlatfileColumns(table, provider, optional=[use for use, screen in screens.items() if not screen])
    identities = _nga_identities(columns) if provider == "PEER" else _esm_identities(columns)
    facts = pd.DataFrame(identities | _site_and_earthquake(columns))
    titles = FlatfileTitles(columns)
    titles.check_damping()
    unit = rules.units or titles.unit() or _USUAL_UNITS[provider]
    spectra = _spectra(columns, titles, acceleration_factor(unit, "candidates.units") / GRAVITY)
    warn_of_scale_factors(columns)
    first_spectrum = next(iter(spectra.values()))[0]
    _check_sizes(table, first_spectrum)
    _check_repeats(table, facts["name"], first_spectrum)
    give_account(path, f"a flatfile of {provider}, with {counted(len(table), 'record')}", columns.entries())
    return Flatfile(table, provider, facts, spectra)


def _provider(table: Table) -> str:
    """PEER or ESM, by the column that numbers the records or the events."""
    columns = FlatfileColumns(table, "PEER", optional=())
    if columns.find("record number", "the record's number"):
        return "PEER"
    if columns.find("event", "the event"):
        return "ESM"
    raise InputError(
        f"{table.source}: no column 'Record Sequence Number' or 'event_id'; give a flatfile of NGA-West2 or ESM"
    )


def _site_and_earthquake(columns: FlatfileColumns) -> dict[str, np.ndarray]:
    """The facts by which candidates are screened. Each is from the first column that has it for the record."""
    magnitudes = [columns.numbers(name, "the magnitude") for name in ("magnitude", "catalogue magnitude")]
    distances = [columns.numbers(name, "the distance", "km") for name in ("rjb", "rrup", "repi")]
    vs30s = [columns.numbers("vs30", "Vs30", "m/s", qualifier=kind) for kind in ("preferred", "", "from slope")]

    # A pair is usable only as far as both its components are.
    use = "the usable period"
    lowest_frequency = first_known(
        *(columns.numbers("usable frequency", use, "Hz", component) for component in ("average", "")),
        np.fmax(*(columns.numbers("usable frequency", use, "Hz", component) for component in ("h1", "h2"))),
        1 / columns.numbers("usable period", use, "s").clip(1e-9),
        np.fmax(*(columns.numbers("high-pass corner", use, "Hz", component) for component in ("h1", "h2")))
        * USABLE_OVER_CORNER,
    )
    return {
        "magnitude": first_known(*magnitudes),
        "distance": first_known(*distances),
        "vs30": first_known(*vs30s),
        "usable_period": 1 / lowest_frequency.clip(_LOWEST_FREQUENCY),
    }


def _spectra(columns: FlatfileColumns, titles: FlatfileTitles, unit: float) -> dict[str, list[SpectrumColumns]]:
    """For each definition of the component, the one or two spectra whose geometric mean it is."""
    source = columns.table.source
    dampings = columns.numbers("damping", "the damping", "%")
    is_five_percent = np.isclose(dampings, 5) | np.isclose(dampings, 0.05)
    other_dampings = dampings[(dampings > 0) & ~is_five_percent]
    if other_dampings.size:
        raise InputError(
            f"{source}: its spectra are for {other_dampings[0]:g} % damping; use the flatfile for 5 % (d050)"
        )
    found = columns.spectra(unit)
    if "" in found:
        found.setdefault(_component_of_rows(columns, titles), found[""])
    spectra = {component: [found[component]] for component in _PAIR_COMPONENTS if component in found}
    if "h1" in found and "h2" in found:
        spectra.setdefault("geomean", [found["h1"], found["h2"]])
    if not spectra:
        raise InputError(f"{source}: holds no response spectra; use the flatfile with columns T1.000S or U_T1_000")
    return spectra


def _component_of_rows(columns: FlatfileColumns, titles: FlatfileTitles) -> str:
    """The component of spectra whose headings name none: as a column or a title says, or else NGA-West2's RotD50."""
    percentiles = columns.numbers("percentile", "the component")
    stated = {f"rotd{value:g}" for value in percentiles[percentiles >= 0]}
    if heading := columns.find("component", "the component"):
        cells = set(columns.table.text(heading.text))
        stated |= {read_heading(cell, FLATFILE_SPECTRA[columns.provider]).component or cell for cell in cells}
    components = sorted(stated) or [titles.component() or "rotd50"]
    if len(components) > 1 or components[0] not in _PAIR_COMPONENTS:
        raise InputError(
            f"{columns.table.source}: holds {listing(components)}; use the flatfile of RotD50 or RotD100, or take the "
            'rows of one with candidates.where = { "COLUMN" = "VALUE" }'
        )
    return components[0]


def _check_sizes(table: Table, spectrum: SpectrumColumns) -> None:
    """Refuse a spectrum that cannot be one of accelerations in the unit that it is taken in."""
    cure = "if they are accelerations, give their unit as candidates.units"
    shortest = min(spectrum.keys() - {0.0})
    header, _ = spectrum[shortest]
    accelerations = pd.Series(_in_g(table, spectrum, shortest))
    if accelerations.max() > STRONGEST_SA:
        raise InputError(
            f"{table.source}: the numbers under '{header}' would reach {accelerations.max():.3g} g; {cure}"
        )
    if 0.0 in spectrum and shortest <= 0.2:
        # Sa tends to PGA at short periods. ESM's flatfile of displacements has the same headings.
        ratio = (accelerations / _in_g(table, spectrum, 0.0)).median()
        if ratio < 0.5 or ratio > 5:
            raise InputError(f"{table.source}: the numbers under '{header}' would be {ratio:.2g} times PGA; {cure}")


def _check_repeats(table: Table, names: pd.Series, spectrum: SpectrumColumns) -> None:
    """Tell of records that have several rows with different spectra, of which only the first would count."""
    rows = pd.DataFrame({"name": names, "sa": _in_g(table, spectrum, max(spectrum))}).dropna().drop_duplicates()
    repeated = rows["name"][rows["name"].duplicated()].unique()
    if not repeated.size:
        return
    fault = f"{table.source}: {listing(repeated, 3)} each have several rows, with different spectra"
    cure = 'take the rows of one kind with candidates.where = { "COLUMN" = "VALUE" }'
    if repeated.size > names.nunique() / 2:
        raise InputError(f"{fault}; {cure}")
    warn(f"{fault}, of which the first counts; remove the others, or {cure}")


def _required(columns: FlatfileColumns, quantity: str, usual_header: str, component: str = "") -> list[str]:
    """A column that goes into the names of the records' files."""
    names = columns.names(quantity, "the names of the files", component)
    if names is None:
        raise InputError(
            f"{columns.table.source}: no column '{usual_header}', which the names of its records' files need; add it, "
            "or name the one that holds it with "
            f'candidates.headings = {{ "COLUMN" = "{usual_header}" }}'
        )
    return names


def _nga_identities(columns: FlatfileColumns) -> dict[str, list[str]]:
    """Each record's `name`, `code` and `earthquake`, and the names that its files have in PEER's download."""
    table = columns.table
    numbers = columns.find("record number", "the record's number")
    assert numbers is not None
    codes = [f"{number:.0f}" for number in table.complete_numbers(numbers.text)]
    earthquake = columns.find("earthquake name", "the earthquake") or columns.find(
        "earthquake number", "the earthquake"
    )
    blanks = [""] * len(table)
    files = {
        "x": _required(columns, "file", "File Name (Horizontal 1)", "h1"),
        "y": _required(columns, "file", "File Name (Horizontal 2)", "h2"),
        "z": columns.names("file", "the names of the files", "vertical") or blanks,
    }
    identities = {
        "name": [f"RSN{code}" for code in codes],
        "earthquake": table.text(earthquake.text) if earthquake else blanks,
        "code": codes,
    }
    for direction, names in files.items():
        pairs = zip(codes, names, strict=True)
        identities[direction] = [f"RSN{code}_{name}" if "AT2" in name.upper() else "" for code, name in pairs]
    return identities


def _esm_instruments(columns: FlatfileColumns) -> list[str]:
    """The two letters of each record's instrument, such as HN, which ESM's releases put under three headings."""
    for quantity in ("instrument", "channel", "instrument type"):
        codes = columns.names(quantity, "the names of the files")
        if codes and max(map(len, codes)) == 2:
            return codes
    return _required(columns, "instrument", "instrument_code")


def _esm_identities(columns: FlatfileColumns) -> dict[str, list[str]]:
    """Each record's `name`, `code` and `earthquake`, and the names that its files have in ESM's download."""
    codes = pd.DataFrame(
        {
            "event": _required(columns, "event", "event_id"),
            "network": _required(columns, "network", "network_code"),
            "station": _required(columns, "station", "station_code"),
            "location": _required(columns, "location", "location_code"),
            "instrument": _esm_instruments(columns),
        }
    )
    identities = {
        "name": [".".join(parts) for parts in codes.itertuples(index=False)],
        "earthquake": codes["event"].tolist(),
        "code": codes["station"].tolist(),
    }
    for direction, letter, component in (("x", "U", "h1"), ("y", "V", "h2"), ("z", "W", "vertical")):
        channels = _required(columns, "channel", f"{letter}_channel_code", component)
        identities[direction] = []
        for record, channel in zip(codes.itertuples(), channels, strict=True):
            stream = f"{record.network}.{record.station}..{record.instrument}{channel}"
            identities[direction].append(f"{stream}.D.{record.event}.ACC.MP.ASC" if channel else "")
    return identities
