"""Candidates from the flatfiles of NGA-West2 and ESM, whose records are still to be downloaded."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.hazard.selection.components import WORDS
from fragilis.hazard.selection.grid import at_periods
from fragilis.inputs.errors import InputError, listing
from fragilis.inputs.tables import Table, read_table
from fragilis.inputs.units import GRAVITY
from fragilis.motions.record import USABLE_OVER_CORNER

_RSN, _EVENT = "Record Sequence Number", "event_id"
PEER_SEARCH_LIMIT = 100


@dataclass(frozen=True)
class Flatfile:
    """`facts` also has each record's files `x`, `y` and `z`, and its `code` for the provider's search."""

    table: Table
    provider: str
    facts: pd.DataFrame
    columns: Mapping[str, list[dict[float, str]]]
    """For each definition of the component, the headers by period whose geometric mean it is."""
    unit: float
    """Of the spectra, in g."""
    paired = True

    @property
    def periods(self) -> np.ndarray:
        return np.array([period for period in next(iter(self.columns.values()))[0] if period])

    def spectra(self, rows: np.ndarray, periods: np.ndarray, component: str) -> np.ndarray:
        if component not in self.columns:
            raise InputError(
                f"{self.table.source}: its spectra are {listing(WORDS[key] for key in self.columns)}, but the target "
                f'is of {WORDS[component]}. To take them as one, set component = "{next(iter(self.columns))}". '
                "RotD50 is a few percent above the geometric mean, and RotD100 20 to 30 % above both"
            )
        each = []
        for headers in self.columns[component]:
            known = np.array(list(headers))
            used = np.abs(at_periods(known, np.eye(known.size), periods, self.table.source)).any(axis=1)
            values = np.full((rows.size, known.size), np.nan)
            for place in np.flatnonzero(used):
                values[:, place] = _numbers(self.table, headers[known[place]], signed=not known[place])[rows]
            with np.errstate(divide="ignore"):
                each.append(at_periods(known, np.log(values * self.unit), periods, self.table.source))
        return np.asarray(np.mean(each, axis=0))

    def search_text(self, rows: np.ndarray) -> str:
        """What to paste into the provider's search, a search to a line."""
        chosen = self.facts.iloc[np.unique(rows)]
        if self.provider == "PEER":
            codes = sorted(chosen["code"], key=int)
            starts = range(0, len(codes), PEER_SEARCH_LIMIT)
            return "".join(",".join(codes[at : at + PEER_SEARCH_LIMIT]) + "\n" for at in starts)
        return "".join(
            f"{event} {','.join(dict.fromkeys(own['code']))}\n" for event, own in chosen.groupby("earthquake")
        )


def _numbers(table: Table, *names: str, signed: bool = False) -> np.ndarray:
    """From the first of these columns that has a value in each row. −999 marks one that is missing."""
    found = np.full(len(table), np.nan)
    for header in filter(None, map(table.find, names)):
        values = table.numbers(header)
        values = np.where(values == -999, np.nan, np.abs(values) if signed else values)
        found = np.where(np.isnan(found) & (values >= 0), values, found)
    return found


def _words(table: Table, name: str) -> list[str]:
    """A column that names files, so with no sign that could lead out of their folder."""
    return [re.sub(r"[^\w.+-]", "_", cell) for cell in table.text(table.require(name))]


def _spectral_headers(table: Table, pattern: str, peak: str) -> dict[float, str]:
    matches = [found for header in table.headers if (found := re.fullmatch(pattern, header, re.IGNORECASE))]
    headers = {float(f"{found[1]}.{found[2]}"): found[0] for found in matches}
    return headers | ({0.0: header} if headers and (header := table.find(peak)) else {})


def _nga(table: Table) -> Flatfile:
    codes = [f"{number:.0f}" for number in table.complete_numbers(table.require(_RSN))]
    facts = pd.DataFrame(
        {
            "name": [f"RSN{code}" for code in codes],
            "magnitude": _numbers(table, "Earthquake Magnitude"),
            "distance": _numbers(table, "Joyner-Boore Dist. (km)", "ClstD (km)", "EpiD (km)"),
            "vs30": _numbers(table, "Vs30 (m/s) selected for analysis"),
            "usable_period": 1 / _numbers(table, "Lowest Usable Freq - Ave. Component (Hz)").clip(1e-3),
            "earthquake": table.text(table.find("Earthquake Name") or table.require("EQID")),
            "code": codes,
        }
    )
    for key, part in (("x", "Horizontal 1"), ("y", "Horizontal 2"), ("z", "Vertical")):
        names = (
            _words(table, header) if table.find(header := f"File Name ({part})") or key != "z" else [""] * len(codes)
        )
        facts[key] = [f"RSN{code}_{name}" * ("AT2" in name.upper()) for code, name in zip(codes, names, strict=True)]
    damping, percentiles = (_numbers(table, name) for name in ("Damping (%)", "RotD percentile"))
    if (other := damping[(damping > 0) & (damping != 5)]).size:
        raise InputError(f"{table.source}: its spectra are for {other[0]:g} % damping; use the flatfile for 5 % (d050)")
    stated = {f"rotd{value:g}" for value in percentiles[percentiles >= 0]} or {"rotd50"}
    if len(stated) > 1 or not stated <= set(WORDS):
        raise InputError(f"{table.source}: holds {listing(sorted(stated))}; use the flatfile of RotD50 or RotD100")
    return Flatfile(table, "PEER", facts, {stated.pop(): [_spectral_headers(table, r"T(\d+)[.,](\d+)S", "PGA")]}, 1.0)


def _esm(table: Table) -> Flatfile:
    keys = (_EVENT, "network_code", "station_code", "location_code", "instrument_code")
    sensors = list(zip(*(_words(table, key) for key in keys), strict=True))
    corner = np.fmax(_numbers(table, "U_hp"), _numbers(table, "V_hp")).clip(1e-3)
    facts = pd.DataFrame(
        {
            "name": [".".join(sensor) for sensor in sensors],
            "magnitude": _numbers(table, "Mw", "EMEC_Mw"),
            "distance": _numbers(table, "JB_dist", "epi_dist"),
            "vs30": _numbers(table, "vs30_m_sec", "vs30_m_sec_WA"),
            "usable_period": 1 / (USABLE_OVER_CORNER * corner),
            "earthquake": [sensor[0] for sensor in sensors],
            "code": [sensor[2] for sensor in sensors],
        }
    )
    for key, way in zip("xyz", "UVW", strict=True):
        facts[key] = [
            f"{network}.{station}..{instrument}{channel}.D.{event}.ACC.MP.ASC" * bool(channel)
            for (event, network, station, _, instrument), channel in zip(
                sensors, _words(table, f"{way}_channel_code"), strict=True
            )
        ]
    columns = {
        component: [_spectral_headers(table, way + r"_T(\d+)_(\d+)", f"{way}_pga") for way in ways]
        for component, ways in (("rotd50", ["rotD50"]), ("geomean", ["U", "V"]), ("rotd100", ["rotD100"]))
    }
    return Flatfile(table, "ESM", facts, {key: own for key, own in columns.items() if all(own)}, 0.01 / GRAVITY)


def read_flatfile(path: Path) -> Flatfile:
    table = read_table(path, [_RSN, _EVENT])
    if not table.find(_RSN, _EVENT):
        raise InputError(f"{path}: no column '{_RSN}' or '{_EVENT}'; give a flatfile of NGA-West2 or ESM")
    flatfile = _nga(table) if table.find(_RSN) else _esm(table)
    if not flatfile.columns or flatfile.periods.size < 2:
        raise InputError(f"{path}: holds no response spectra; use the flatfile with columns T1.000S or U_T1_000")
    return flatfile
