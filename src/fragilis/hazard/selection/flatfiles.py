"""Candidates from the flatfiles of NGA-West2 and ESM, whose records are still to be downloaded."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.hazard.selection.components import COMPONENT_NAMES
from fragilis.hazard.selection.grid import at_periods
from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.tables import Table, read_table
from fragilis.inputs.units import GRAVITY
from fragilis.motions.record import USABLE_OVER_CORNER

_NGA_KEY = "Record Sequence Number"
_ESM_KEY = "event_id"
_MISSING = -999
_LOWEST_FREQUENCY = 1e-3
"""In Hz. It keeps a record's usable period finite."""
PEER_SEARCH_LIMIT = 100
"""Record numbers in one search."""

HeadersByPeriod = dict[float, str]


@dataclass(frozen=True)
class Flatfile:
    """Candidates that are known by a provider's table of their facts and spectra."""

    table: Table
    provider: str
    facts: pd.DataFrame
    """As those of a `RecordPool`, with each record's files `x`, `y` and `z`, and its `code` for a search."""
    columns: Mapping[str, list[HeadersByPeriod]]
    """For each definition of the component, the one or two spectra whose geometric mean it is."""
    unit: float
    """The unit of the spectra, in g."""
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

    def _interpolated(self, headers: HeadersByPeriod, rows: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """ln Sa in g from one set of columns. Only those that the interpolation needs are read as numbers."""
        tabulated = np.array(list(headers))
        # Interpolating the identity matrix gives the weight of each tabulated period in each wanted one.
        weights = at_periods(tabulated, np.eye(tabulated.size), periods, self.table.source)
        accelerations = np.full((rows.size, tabulated.size), np.nan)
        for index in np.flatnonzero(weights.any(axis=1)):
            period = tabulated[index]
            accelerations[:, index] = _numbers(self.table, headers[period], signed=period == 0)[rows]
        with np.errstate(divide="ignore"):
            return at_periods(tabulated, np.log(accelerations * self.unit), periods, self.table.source)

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


def read_flatfile(path: Path) -> Flatfile:
    """A flatfile of NGA-West2 or of ESM, which are told apart by their columns."""
    table = read_table(path, [_NGA_KEY, _ESM_KEY])
    if table.find(_NGA_KEY):
        flatfile = _read_nga(table)
    elif table.find(_ESM_KEY):
        flatfile = _read_esm(table)
    else:
        raise InputError(f"{path}: no column '{_NGA_KEY}' or '{_ESM_KEY}'; give a flatfile of NGA-West2 or ESM")
    if not flatfile.columns or flatfile.periods.size < 2:
        raise InputError(f"{path}: holds no response spectra; use the flatfile with columns T1.000S or U_T1_000")
    return flatfile


def _numbers(table: Table, *names: str, signed: bool = False) -> np.ndarray:
    """For each row, the value in the first of these columns that has one; else NaN.

    A negative number counts as missing, unless the column is `signed`, as a peak may be. Then its size is taken.
    """
    found = np.full(len(table), np.nan)
    for name in names:
        header = table.find(name)
        if not header:
            continue
        values = table.numbers(header)
        if signed:
            values = np.where(values == _MISSING, np.nan, np.abs(values))
        fills_a_gap = np.isnan(found) & (values >= 0)
        found[fills_a_gap] = values[fills_a_gap]
    return found


def _file_name_parts(table: Table, name: str) -> list[str]:
    """A column whose cells go into file names, so without any sign that could lead out of their folder."""
    return [re.sub(r"[^\w.+-]", "_", cell) for cell in table.text(table.require(name))]


def _spectrum_headers(table: Table, pattern: str, peak_name: str) -> HeadersByPeriod:
    """The columns of one spectrum. The two groups of `pattern` are a period's whole seconds and its decimals."""
    headers = {}
    for header in table.headers:
        if match := re.fullmatch(pattern, header, re.IGNORECASE):
            headers[float(f"{match[1]}.{match[2]}")] = header
    if headers and (peak := table.find(peak_name)):
        headers[0.0] = peak
    return headers


def _read_nga(table: Table) -> Flatfile:
    codes = [f"{number:.0f}" for number in table.complete_numbers(table.require(_NGA_KEY))]
    facts = pd.DataFrame(
        {
            "name": [f"RSN{code}" for code in codes],
            "magnitude": _numbers(table, "Earthquake Magnitude"),
            "distance": _numbers(table, "Joyner-Boore Dist. (km)", "ClstD (km)", "EpiD (km)"),
            "vs30": _numbers(table, "Vs30 (m/s) selected for analysis"),
            "usable_period": 1 / _numbers(table, "Lowest Usable Freq - Ave. Component (Hz)").clip(_LOWEST_FREQUENCY),
            "earthquake": table.text(table.find("Earthquake Name") or table.require("EQID")),
            "code": codes,
            "x": _nga_files(table, "File Name (Horizontal 1)", codes),
            "y": _nga_files(table, "File Name (Horizontal 2)", codes),
            "z": _nga_files(table, "File Name (Vertical)", codes) if table.find("File Name (Vertical)") else "",
        }
    )
    dampings = _numbers(table, "Damping (%)")
    percentiles = _numbers(table, "RotD percentile")
    other_dampings = dampings[(dampings > 0) & (dampings != 5)]
    if other_dampings.size:
        raise InputError(
            f"{table.source}: its spectra are for {other_dampings[0]:g} % damping; use the flatfile for 5 % (d050)"
        )
    components = sorted({f"rotd{value:g}" for value in percentiles[percentiles >= 0]}) or ["rotd50"]
    if len(components) > 1 or components[0] not in COMPONENT_NAMES:
        raise InputError(f"{table.source}: holds {listing(components)}; use the flatfile of RotD50 or RotD100")
    headers = _spectrum_headers(table, r"T(\d+)[.,](\d+)S", "PGA")  # T1.000S
    return Flatfile(table, "PEER", facts, {components[0]: [headers]}, unit=1.0)


def _nga_files(table: Table, column: str, codes: list[str]) -> list[str]:
    """The names that one component's files have in PEER's download; empty where there is none."""
    names = _file_name_parts(table, column)
    return [f"RSN{code}_{name}" if "AT2" in name.upper() else "" for code, name in zip(codes, names, strict=True)]


def _read_esm(table: Table) -> Flatfile:
    keys = (_ESM_KEY, "network_code", "station_code", "location_code", "instrument_code")
    codes = pd.DataFrame({key: _file_name_parts(table, key) for key in keys})
    high_pass_corner = np.fmax(_numbers(table, "U_hp"), _numbers(table, "V_hp")).clip(_LOWEST_FREQUENCY)
    facts = pd.DataFrame(
        {
            "name": [".".join(parts) for parts in codes.itertuples(index=False)],
            "magnitude": _numbers(table, "Mw", "EMEC_Mw"),
            "distance": _numbers(table, "JB_dist", "epi_dist"),
            "vs30": _numbers(table, "vs30_m_sec", "vs30_m_sec_WA"),
            "usable_period": 1 / (USABLE_OVER_CORNER * high_pass_corner),
            "earthquake": codes[_ESM_KEY],
            "code": codes["station_code"],
            "x": _esm_files(table, "U_channel_code", codes),
            "y": _esm_files(table, "V_channel_code", codes),
            "z": _esm_files(table, "W_channel_code", codes),
        }
    )
    columns = {}
    for component, prefixes in {"rotd50": ["rotD50"], "geomean": ["U", "V"], "rotd100": ["rotD100"]}.items():
        spectra = [_spectrum_headers(table, rf"{prefix}_T(\d+)_(\d+)", f"{prefix}_pga") for prefix in prefixes]
        if all(spectra):
            columns[component] = spectra
    return Flatfile(table, "ESM", facts, columns, unit=0.01 / GRAVITY)  # cm/s²


def _esm_files(table: Table, column: str, codes: pd.DataFrame) -> list[str]:
    """The names that one component's files have in ESM's download; empty where there is none."""
    files = []
    for record, channel in zip(codes.itertuples(), _file_name_parts(table, column), strict=True):
        stream = f"{record.network_code}.{record.station_code}..{record.instrument_code}{channel}"
        files.append(f"{stream}.D.{record.event_id}.ACC.MP.ASC" if channel else "")
    return files
