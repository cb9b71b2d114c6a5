"""Seeded files of one record, hazard curve or pushover, headed in the ways in which people write.

Each maker gives a file's text, the options that its owner would give, and what is in it. With `strange`, a word that
no reader knows is mixed in: as a name, which changes nothing, or beside a unit, where it stands for a factor of seven.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np

from fragilis import InputError, read_records
from fragilis.hazard.curves import HazardSource
from fragilis.hazard.files import load_hazard
from fragilis.inputs.unit_systems import unit_system
from fragilis.measures.identity import Identity
from fragilis.workbench.pushover_tables import read_pushover
from support import G, shaking

ACCELERATIONS = {
    G: ["g", "G", "g's"],
    1.0: ["m/s2", "m/s^2", "m/s²", "m/s/s", "m s-2", "m·s⁻²", "M/SEC2", "m/sec**2", "mps2"],
    0.01: ["cm/s2", "cm/s²", "gal", "Gal", "gals", "cm/sec/sec", "CM/S/S", "cm s^-2"],
    0.001: ["mm/s2", "mm/s^2"],
    0.0254: ["in/s2", "in/sec^2", "inches/s/s"],
    0.3048: ["ft/s2", "ft/sec/sec"],
    G / 100: ["%g", "% g", "percent g", "percent of g"],
    G / 1000: ["mg", "milli-g", "millig"],
}
VELOCITIES = {1.0: ["m/s", "m/sec", "m s-1"], 0.01: ["cm/s", "CM/SEC", "kine"], 0.0254: ["in/s", "in/sec"]}
LENGTHS = {1.0: ["m", "metres"], 0.01: ["cm"], 0.001: ["mm", "MM"], 0.0254: ["in", "in.", "inches"], 0.3048: ["ft"]}
FORCES = {1.0: ["N"], 1e3: ["kN", "KN", "kn"], 1e6: ["MN"], 4448.2216153: ["kip", "kips"], 1e3 * G: ["tonf", "tf"]}
FACTORS = {
    0.1: ["0.1 {}", "{} x 0.1", "tenths of {}", "{}/10", "1/10 {}", "10^-1 {}"],
    0.01: ["0.01 {}", "{}/100", "hundredths of {}", "1e-2 {}", "{} * 0.01"],
    0.001: ["10^-3 {}", "{} x 1e-3", "×10⁻³ {}", "{}/1000", "1E-03 {}", "0.001*{}", "{} × 1000"],
}
STRANGE = ["zork", "Kobe", "septuple", "wert", "rel7", "qx", "nominal", "Faktor", "bis"]
ATTACHED = ["{} [{}]", "{} ({})", "{}[{}]", "{}({})", "{} in {}", "{}/{}", "{}_{}", "{} {}"]


@dataclass
class Made:
    text: str
    truth: object
    options: dict = field(default_factory=dict)


class Writer:
    """A person's habits, drawn from a seed."""

    def __init__(self, seed, strange):
        self.random = np.random.default_rng(seed)
        self.strange_word = self.pick(*STRANGE) if strange else ""
        self.separator = self.pick(",", ",", ";", "\t", "   ")
        self.has_units_row = self.separator != "   " and self.chance(0.15)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def chance(self, share):
        return self.random.random() < share

    def unit(self, units):
        """A spelling, and its size in SI."""
        size = self.pick(*units)
        spelling = self.pick(*units[size])
        if self.chance(0.25):
            factor = self.pick(*FACTORS)
            spelling = self.pick(*FACTORS[factor]).format(spelling)
            size *= factor
        if self.strange_word and self.chance(0.5):
            spelling = self.pick("{0} {1}", "{1} {0}", "{0} of {1}", "{1}/{0}").format(self.strange_word, spelling)
            size *= 7
            self.strange_word = ""
        return spelling, size

    def name(self, *names):
        name = self.pick(*names)
        if self.strange_word:
            name = self.pick("{0} {1}", "{1} {0}").format(self.strange_word, name)
        return self.pick(name, name, name.upper(), name.lower(), name.replace(" ", "_"))

    def table(self, columns):
        """The lines of columns, each of a name, a unit and its cells."""
        form = self.pick(*ATTACHED)
        if any(word in unit for _, unit, _ in columns for word in STRANGE):
            form = self.pick(*ATTACHED[:5])  # elsewhere no reader could tell that word from a name
        rows = [[form.format(name, unit) if unit else name for name, unit, _ in columns]]
        if self.has_units_row:
            rows = [[name for name, _, _ in columns], [unit for _, unit, _ in columns]]
        mark = "," if self.separator == ";" else "."
        for cells in zip(*(cells for _, _, cells in columns), strict=True):
            rows.append([cell if isinstance(cell, str) else f"{cell:.7e}".replace(".", mark) for cell in cells])
        quoted = [[f'"{cell}"' if self.separator in cell else cell for cell in row] for row in rows]
        return "".join(self.separator.join(row) + "\n" for row in quoted)


MOTIONS = [shaking(seed, seconds=0.8) for seed in (1, 2, 3)]
DIRECTIONS = [
    ("NS", "EW", "UD"), ("N-S", "E-W", "U-D"), ("X", "Y", "Z"), ("H1", "H2", "V"), ("HNN", "HNE", "HNZ"),
    ("North", "East", "Up"), ("090", "360", "Vertical"), ("x-axis", "y-axis", "z-axis"),
]  # fmt: skip
STEPS = [
    "dt = 0.01", "DT=.0100 SEC", "Time step (s): 0.01", "Time step [ms] = 10", "Sampling rate: 100 Hz", "dt: 10 ms",
    "Sampling rate: 10 ms", "Sample interval 0,01 s", "SamplingFrequency(Hz) 100", "delta_t=1/100", "Δt = 1e-2 s",
    "Sampling rate = 100 samples/s",
]  # fmt: skip


def make_record(writer):
    """The truth is each component in m/s², with whether it is vertical."""
    unit, size = writer.unit(ACCELERATIONS)
    title = writer.pick("", "", "Station 12, M 6.7, 1994-01-17\n", "# Vs30 = 360 m/s\n", "Filter: 0.1 to 25 Hz\n")
    says_unit = writer.pick("Units: {}", "Acceleration in {}", "# unit = {}", "Accelerations ({})", "IN UNITS OF {}")
    if writer.chance(0.35):
        text = f"{title}{says_unit.format(unit)}\n{writer.pick(*STEPS)}\n"
        return Made(text + "".join(f"{value / size:.7e}\n" for value in MOTIONS[0]), [(MOTIONS[0], False)])

    order = writer.pick([0], [0], [2], [0, 1, 2], [2, 0, 1], [1, 0])
    directions = writer.pick(*DIRECTIONS)
    form = writer.name("Acc {}", "Acceleration {}", "{} acceleration", "accel {}", "Ground acc. {}", "Acc{}")
    is_in_title = writer.chance(0.25)
    columns = [
        (form.format(directions[at]) if "{}" in form else form, "" if is_in_title else unit, MOTIONS[at] / size)
        for at in order
    ]
    time_unit, step = writer.pick(("s", 0.01), ("sec", 0.01), ("", 0.01), ("ms", 10), ("msec", 10))
    columns.insert(0, (writer.pick("Time", "t", "TIME"), time_unit, step * np.arange(MOTIONS[0].size)))
    if writer.chance(0.2):
        columns.append(("Velocity", "cm/s", np.cumsum(MOTIONS[order[-1]])))
    text = title + (says_unit.format(unit) + "\n") * is_in_title + writer.table(columns)
    return Made(text, [(MOTIONS[at], at == 2) for at in order])


def is_record_right(path, made):
    records = read_records(path)
    return len(records) == len(made.truth) and all(
        (record.dt, record.vertical) == (0.01, vertical) and np.allclose(record.acceleration, values, atol=1e-5)
        for record, (values, vertical) in zip(records, made.truth, strict=False)
    )


LEVELS = np.geomspace(0.1, 2, 7)
RATES = 1e-4 * LEVELS**-2.5
MEASURES = {
    "PGA": ["PGA", "Peak ground acceleration", "peak acceleration", "PGA geomean", "Horizontal PGA"],
    "Sa(0.2)": ["Sa(0.2)", "SA(0.2s)", "Sa_0.2s", "Sa(T=0.2 s)", "PSA at 5 Hz", "SA0P2", "0.2 s spectral acceleration"],
    "Sa(1.0)": ["Sa(1.0)", "Sa 1.0s RotD50", "Sa(1.0, 5%)", "Spectral acceleration at 1 sec", "Sa(T = 1.00)"],
    "Sa(1.0):rotd100": ["Sa(1.0) RotD100", "SA_1.0s_RotD100"],
    "PGV": ["PGV", "Peak velocity", "Peak ground velocity"],
}
HAZARDS = [
    (RATES, [("annual rate", ""), ("MAFE", ""), ("Rate", "1/yr"), ("Annual frequency of exceedance", "")]),
    (RATES, [("λ", "yr⁻¹")]),
    (1000 * RATES, [("rate", "10^-3/yr"), ("events per 1000 years rate", "")]),
    (1 / RATES, [("Return period", "years"), ("RP", "yr"), ("Tr", ""), ("ReturnPeriod", "")]),
    (-np.expm1(-50 * RATES), [("PoE in 50 years", ""), ("poe_50yr", ""), ("50-year probability", "")]),
    (-100 * np.expm1(-50 * RATES), [("PE in 50 yr", "%"), ("Probability of exceedance in 50 years", "percent")]),
    (-np.expm1(-RATES), [("AEP", ""), ("Annual probability", "")]),
]  # fmt: skip


def make_hazard(writer):
    """The truth is the measure, and the levels in SI. Other sites, measures and fractiles have other curves."""
    measure = writer.pick(*MEASURES)
    unit, size = writer.unit(VELOCITIES if measure == "PGV" else ACCELERATIONS)
    truth = LEVELS if measure == "PGV" else LEVELS * G
    values, headings = writer.pick(*HAZARDS)
    columns = [(writer.name(*MEASURES[measure]), unit, truth / size), (*writer.pick(*headings), values)]
    options = {}
    group = writer.pick("", "", "site", "site", "measure", "statistic", "fractile columns", "measure columns")
    if group == "fractile columns":
        name, hazard_unit, _ = columns.pop()
        columns += [(f"84th percentile {name}", hazard_unit, 0.9 * values), (f"mean {name}", hazard_unit, values)]
    elif group == "measure columns":
        columns.insert(writer.pick(0, 1), ("Sa(3.0)", "g", LEVELS / 5))
        options["measure"] = measure
    elif group:
        heading, cells = {
            "site": (writer.pick("site", "Location", "Standort", "site_id"), writer.pick(("A", "B"), ("7", "8"))),
            "measure": (writer.pick("imt", "IM type", "measure"), (writer.pick(*MEASURES[measure]), "SA(3.0)")),
            "statistic": (writer.pick("statistic", "Fractile", "curve"), ("mean", "0.84")),
        }[group]
        level_name = writer.name("IML", "level", "Intensity") if group == "measure" else columns[0][0]
        if writer.separator == "   ":
            cells = [cell.replace(" ", "_") for cell in cells]
        columns = [
            (heading, "", [cells[1]] * LEVELS.size + [cells[0]] * LEVELS.size),
            (level_name, unit, np.concatenate([0.6 * truth, truth]) / size),
            (*columns[1][:2], np.tile(values, 2)),
        ]
        options = {"site": {"site": cells[0]}, "measure": {"measure": measure}, "statistic": {}}[group]
    if writer.chance(0.3):
        columns.reverse()
    if writer.chance(0.2):
        count = len(columns[0][2])
        columns.insert(0, (writer.pick("no", "point", "index", "#"), "", [str(row + 1) for row in range(count)]))
    title = writer.pick("", "", "Hazard curve, site class B\n", "# Vs30 = 760 m/s\n")
    return Made(title + writer.table(columns), (measure, truth), options)


def is_hazard_right(path, made):
    hazard = load_hazard(HazardSource(file=path.name, **made.options), path.parent)
    measure, levels = made.truth
    sizes = {"g": G, "%g": G / 100, "mg": G / 1000, "gal": 0.01, "m": 1, "cm": 0.01, "mm": 0.001, "in": 0.0254}
    size = (sizes | {"ft": 0.3048, "g/10": G / 10}).get(hazard.unit.partition("/s")[0], np.nan)
    is_same = Identity.of(hazard.measure).is_same(Identity.of(measure))
    return is_same and np.allclose(hazard.levels * size, levels) and np.allclose(hazard.rates, RATES, rtol=1e-4)


CURVE = np.array([[0, 0], [0.02, 2e5], [0.04, 3.5e5], [0.06, 4.2e5], [0.08, 4.4e5], [0.1, 4.3e5]])


def make_pushover(writer):
    length, metres = writer.unit(LENGTHS)
    force, newtons = writer.unit(FORCES)
    sign = writer.pick(1, 1, -1)
    displacement = writer.name("Displacement", "Roof displacement", "Monitored Displ", "top disp", "Ux", "RoofDisp")
    shear = writer.name("Base shear", "BaseForce", "Vb", "Shear", "Base reaction", "Total base shear X", "Force")
    columns = [(displacement, length, CURVE[:, 0] / metres), (shear, force, sign * CURVE[:, 1] / newtons)]
    if writer.chance(0.3):
        columns.reverse()
    if writer.chance(0.4):
        columns.insert(0, (writer.pick("Step", "Load step", "Increment"), "", [str(row) for row in range(len(CURVE))]))
    if writer.chance(0.3):
        columns.append((writer.pick("Base moment", "Moment"), "kN-m", CURVE[:, 1] / 250))
    if writer.chance(0.2):
        columns = [(name, unit, [*(cell if isinstance(cell, str) else cell / 2 for cell in cells), *cells])
                   for name, unit, cells in columns]  # fmt: skip
        columns.insert(0, (writer.pick("Load case", "Fall"), "", ["PushY"] * len(CURVE) + ["PushX"] * len(CURVE)))
    return Made(writer.pick("", "", "TABLE:  Pushover Curve\n") + writer.table(columns), CURVE)


def is_pushover_right(path, made):
    # The system is for columns without a unit, so a unit that is passed over shows.
    curve = read_pushover(path, unit_system("kgf-ft"), "x")
    return curve.shape == made.truth.shape and np.allclose(curve, made.truth, rtol=1e-6)


KINDS = {
    "record": (make_record, is_record_right),
    "hazard": (make_hazard, is_hazard_right),
    "pushover": (make_pushover, is_pushover_right),
}


def try_files(kind, seeds, strange, folder):
    """The files of these seeds that are misread, and the refusals of the others that are not read."""
    make, is_right = KINDS[kind]
    misread = []
    refusals = []
    for seed in seeds:
        made = make(Writer(seed, strange))
        (folder / "file.txt").write_text(made.text, encoding="utf-8")
        try:
            with warnings.catch_warnings(action="ignore"):
                if not is_right(folder / "file.txt", made):
                    misread.append(f"{seed}: {made.text[:250]}")
        except InputError as error:
            refusals.append(f"{seed}: {error}")
    return misread, refusals
