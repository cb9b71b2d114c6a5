"""Tables of runs, flatfiles and disaggregations as people head them, each with the truth of what it holds.

Each `try_` function writes one from a seed, reads it, asserts that what was read is right, and returns a `Trial`.
"""

import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fragilis import InputError
from fragilis.hazard.selection.disaggregation import read_disaggregation
from fragilis.hazard.selection.flatfiles import read_flatfile
from fragilis.inputs.errors import collect_warnings
from fragilis.inputs.tables import read_table
from fragilis.inputs.units import conversion
from fragilis.tables.reading import Request, read_runs
from support import G

UNKNOWN_WORDS = ["zork", "Blivet", "QUX", "frob"]
ACCELERATION_UNITS = {
    "g": 1, "G": 1, "m/s2": 1 / G, "m/s^2": 1 / G, "m/s²": 1 / G, "m/s/s": 1 / G, "cm/s2": 0.01 / G, "gal": 0.01 / G,
    "Gal": 0.01 / G, "cm/sec/sec": 0.01 / G, "in/s2": 0.0254 / G, "%g": 0.01, "mg": 0.001, "milli-g": 0.001,
    "0.01 g": 0.01, "10^-3 g": 0.001, "g x 1e-3": 0.001, "0.1 gal": 0.001 / G, "g/10": 0.1, "tenths of g": 0.1,
}  # fmt: skip
"""The size of each in g."""
UNIT_FORMS = ["{} [{}]", "{} ({})", "{}[{}]", "{}({})", "{} in {}", "{}, {}", "{}_{}"]


class Trial(NamedTuple):
    has_unknown_words: bool
    refusal: str
    """Empty if the file was read."""


class Writer(random.Random):
    """Someone who heads columns in their own way. One in three also uses words that no reader knows."""

    def __init__(self, seed):
        super().__init__(seed)
        self.is_obscure = self.random() < 1 / 3
        self.unknown_words = []
        self.numbers = np.random.default_rng(seed)
        self.recase = self.choice([str, str, str, str.lower, str.upper])

    def name(self, *spellings):
        name = self.choice(spellings)
        if self.is_obscure and self.random() < 0.2:
            name = self.choice(["{} {}", "{}_{}", "{1} {0}"]).format(name, self.unknown_word())
        return self.recase(name)

    def unknown_word(self):
        self.unknown_words.append(self.choice(UNKNOWN_WORDS))
        return self.unknown_words[-1]

    def with_unit(self, name, units):
        """A heading and the size of its unit. An unknown word in the unit stands for a factor of 7."""
        unit = self.choice(list(units))
        size = units[unit]
        if self.is_obscure and self.random() < 0.15:
            unit = self.choice(["{} {}", "{}s of {}", "{1}/{0}"]).format(self.unknown_word(), unit)
            return self.choice(UNIT_FORMS[:4]).format(name, unit), 7 * size
        forms = UNIT_FORMS if unit[0].isalpha() else UNIT_FORMS[:5]
        return self.choice(forms).format(name, unit), size

    def save(self, columns, title=""):
        headers = list(columns)
        if self.random() < 0.5:
            self.shuffle(headers)
        separator, decimal = self.choice([(",", "."), (",", "."), (";", "."), (";", ","), ("\t", ".")])
        text = pd.DataFrame(columns)[headers].to_csv(index=False, sep=separator, decimal=decimal, float_format="%.7g")
        Path("table.csv").write_text(title + text, encoding=self.choice(["utf-8", "utf-8-sig", "utf-16"]))
        return Path("table.csv")

    def attempt(self, read):
        """What `read` gives and its warnings, or None; and the trial."""
        try:
            with collect_warnings() as warnings:
                found = read()
        except InputError as error:
            return None, "", Trial(bool(self.unknown_words), str(error))
        return found, " ".join(warnings), Trial(bool(self.unknown_words), "")


def try_runs(seed):
    """A cloud or an IDA of one or two buildings, with responses beside the measure."""
    writer = Writer(seed)
    record_count = 12
    level_count = writer.choice([1, 6, 6])
    building_count = writer.choice([1, 1, 2])
    building, record, step = np.indices((building_count, record_count, level_count)).reshape(3, -1)
    has_common_levels = level_count > 1 and writer.random() < 0.5
    first_levels = (
        0.2 if has_common_levels else writer.numbers.lognormal(-1.5, 0.4, (2, record_count))[building, record]
    )
    intensity = first_levels * (step + 1) ** (1 if has_common_levels else 0.8 + record / 30)
    drift = 0.02 * intensity**1.2 * writer.numbers.lognormal(0, 0.3, (2, record_count))[building, record]

    measure = writer.name(
        "PGA", "Sa(T1)", "Sa_T1", "SaT1", "Sa(1.0)", "SA(0.3s)", "Sa(T=0.5s)", "Sa_1.0s", "PSA 0.2 s", "Sa(T1, 5%)",
        "IM", "peak ground acceleration", "Spectral acceleration", "AvgSA", "Sa_avg", "Intensity", "scaled PGA",
    )  # fmt: skip
    component = writer.choice(["", "", "", " RotD50", "_geomean", " x", "_H1", " (RotD100)"])
    measure, size = writer.with_unit(measure + component, ACCELERATION_UNITS)
    demand = writer.recase(writer.choice(["drift", "MIDR", "max drift [-]", "IDR (%)", "1-PID-1-1", "theta_max"]))
    record_header = writer.name("record", "GM", "Record ID", "gm_name", "RSN", "Earthquake", "EQ No.", "ground motion")
    columns = {record_header: [f"R{number}" for number in record], measure: intensity / size, demand: drift}
    responses = [
        "Eh", "PFA [g]", "roof acceleration (g)", "Sa roof [g]", "floor Sa(0.2) [g]", "1-PFD-1-1", "1-PFA-2-1",
        "Vb [kN]", "maxAcc", "residual drift", "top displacement [m]", "energy", "peak acceleration [g]",
        "ductility", "Wd", "PFV",
    ]  # fmt: skip
    for response in writer.sample(responses, writer.randrange(3)):
        columns[writer.name(response)] = 50 * drift**0.9 * writer.numbers.lognormal(0, 0.15, drift.size)
    group = writer.name("building", "Model", "structure", "archetype", "direction", "Design")
    if building_count > 1:
        columns[group] = np.array(writer.choice([["A", "B"], ["old", "new"], [1, 2]]))[building]
    collapsed = np.zeros(drift.size, bool)
    if writer.random() < 0.5:
        collapsed = drift > np.quantile(drift, 0.85)
        flags = {"collapse": collapsed, "Collapsed": collapsed, "is_collapse": collapsed, "no collapse": ~collapsed}
        flag = writer.choice(list(flags))
        columns[writer.name(flag)] = flags[flag].astype(writer.choice([int, bool]))

    path = writer.save(columns)
    runs, warnings, trial = writer.attempt(lambda: read_runs(read_table(path, [demand]), Request(demand=demand)))
    if runs is None:
        return trial
    told = f"{warnings} {' '.join(runs.account)}"
    context = (seed, list(columns), told)
    assert len(runs.predictors) == 1, context
    np.testing.assert_allclose(runs.points.values[:, 0], intensity / size, rtol=1e-6, err_msg=str(context))
    try:
        in_g = conversion(runs.predictors[0].unit, "g", "")
    except InputError:  # A unit that is not known is never converted.
        assert trial.has_unknown_words, context
    else:
        assert np.isclose(in_g, size), context
    assert np.array_equal(runs.points.collapsed, collapsed), context
    assert runs.record == record_header or (trial.has_unknown_words and record_header in told), context
    assert building_count == 1 or group in told, context
    if runs.traces is not None:
        assert len(set(zip(runs.traces, building, record, strict=True))) == len(set(runs.traces)), context
    assert trial.has_unknown_words or (runs.traces is not None) == (level_count > 1), context
    assert trial.has_unknown_words or building_count > 1 or not warnings, context
    return trial


def try_flatfile(seed):
    """A flatfile with PEER's numbers."""
    writer = Writer(seed)
    periods = np.array([0.01, 0.2, 1.0, 2.0])
    spectra = writer.numbers.lognormal(-1.5, 0.5, (6, 4))
    truth = {
        "magnitude": writer.numbers.uniform(5, 8, 6),
        "distance": writer.numbers.uniform(1, 90, 6),
        "vs30": writer.numbers.uniform(200, 900, 6),
        "usable_period": writer.numbers.uniform(1, 9, 6),
    }
    columns = {writer.recase("Record Sequence Number"): np.arange(1, 7)}
    columns |= {writer.name(f"File Name (Horizontal {side})", f"File name H{side}"): f"A{side}.AT2" for side in (1, 2)}
    headers = {"magnitude": writer.name("Earthquake Magnitude", "Magnitude", "Mw", "mag")}
    columns[headers["magnitude"]] = truth["magnitude"]
    name = writer.name("Joyner-Boore Dist.", "Joyner Boore Distance", "Rjb", "R_JB", "JB_dist")
    headers["distance"], size = writer.with_unit(name, {"km": 1, "Km": 1, "KM": 1, "m": 0.001})
    columns[headers["distance"]] = truth["distance"] / size
    name = writer.name("Vs30", "VS30", "Vs_30", "preferred Vs30")
    headers["vs30"], size = writer.with_unit(name, {"m/s": 1, "m/sec": 1, "ft/s": 0.3048, "km/s": 1000})
    columns[headers["vs30"]] = truth["vs30"] / size
    for side, share in writer.choice([[(" - Ave. Component", 1)], [("", 1)], [(" - H1", 0.5), (" - H2", 1)]]):
        name = writer.name("Lowest Usable Freq", "lowest usable frequency") + side
        header, size = writer.with_unit(name, {"Hz": 1, "HZ": 1})
        columns[header] = share / truth["usable_period"] / size

    component, word = writer.choice(
        [("rotd50", ""), ("rotd50", "RotD50 "), ("rotd100", "RotD100_"), ("geomean", "geomean ")]
    )
    form = word + writer.name("T{:.3f}S", "Sa({})", "SA({}s)", "PSA_{}s", "Sa(T={} s)").replace(".3F", ".3f")
    size = 1
    if writer.random() < 0.6:
        form, size = writer.with_unit(form, ACCELERATION_UNITS)
    columns |= {form.format(period): values / size for period, values in zip(periods, spectra.T, strict=True)}

    path = writer.save(columns)
    flatfile, warnings, trial = writer.attempt(lambda: read_flatfile(path))
    if flatfile is None:
        return trial
    context = (seed, list(columns), warnings)
    assert list(flatfile.columns) == [component], context
    assert np.allclose(np.exp(flatfile.spectra(np.arange(6), periods, component)), spectra, rtol=1e-5), context
    for fact, values in truth.items():
        is_named = fact in headers and headers[fact] in warnings and flatfile.facts[fact].isna().all()
        assert np.allclose(flatfile.facts[fact], values, rtol=1e-5) or (trial.has_unknown_words and is_named), context
    assert trial.has_unknown_words or not warnings, context
    return trial


def try_disaggregation(seed):
    """A disaggregation at 0.3 g, as probabilities, rates or shares; sometimes by ε too, or for two sites."""
    writer = Writer(seed)
    parts = writer.choice([1, 1, 2])
    shares = writer.numbers.dirichlet(np.ones(3 * parts))
    magnitudes = np.repeat([5.5, 6.5, 7.5], parts)
    distances = np.repeat([10.0, 30.0, 70.0], parts)
    total = writer.choice([0.02, 0.1, 0.4, 0.9])
    rates = -np.log1p(-total) * shares
    kinds = [
        ("mean", -np.expm1(-rates)), ("rlz0", -np.expm1(-rates)), ("contribution", shares), ("Share", shares),
        ("contribution (%)", 100 * shares), ("% contribution", 100 * shares), ("annual rate", rates / 50),
        ("Contribution to hazard [%]", 100 * shares), ("fraction", shares), ("rate [1/yr]", rates / 50),
    ]  # fmt: skip
    if total < 0.5:
        kinds += [("mean", shares), ("mean", 100 * shares), ("rlz0", shares)]
    name, numbers = writer.choice(kinds)
    columns = {
        writer.name("imt", "IMT"): "PGA",
        writer.name("poe", "PoE in 50 years"): total,
        writer.name(name): numbers,
    }
    columns[writer.name("mag", "Magnitude", "Mw", "M", "magnitude bin")] = magnitudes
    header, size = writer.with_unit(writer.name("iml", "level"), ACCELERATION_UNITS)
    columns[header] = 0.3 / size
    header, size = writer.with_unit(writer.name("dist", "Distance", "Rrup", "R"), {"km": 1, "KM": 1, "m": 0.001})
    columns[header] = distances / size
    if parts > 1:
        columns[writer.name("eps", "Epsilon", "source")] = np.tile([1, 2], 3)
    has_two_sites = writer.random() < 0.1
    if has_two_sites:
        table = pd.DataFrame(columns)
        site = writer.name("site", "site_id", "lon", "city")
        columns = dict(pd.concat([table.assign(**{site: 1}), table.assign(**{site: 2})], ignore_index=True))

    path = writer.save(columns, title="# investigation_time=50.0\n")
    found, warnings, trial = writer.attempt(lambda: read_disaggregation(path, "PGA", None))
    context = (seed, list(columns), warnings)
    if has_two_sites:  # That is a true refusal, so it does not count as that of a plain file.
        assert found is None, context
        return Trial(trial.has_unknown_words, "")
    if found is not None:
        (level,) = found
        assert np.allclose([level.level, level.return_period], [0.3, -50 / np.log1p(-total)], rtol=1e-5), context
        means = [level.weights @ level.magnitudes, level.weights @ level.distances]
        assert np.allclose(means, [shares @ magnitudes, shares @ distances], rtol=1e-5), context
        assert trial.has_unknown_words or not warnings, context
    return trial


def refused_share(try_one, seeds):
    """The share of the files without unknown words that are refused."""
    plain = [trial for trial in map(try_one, seeds) if not trial.has_unknown_words]
    return np.mean([bool(trial.refusal) for trial in plain])
