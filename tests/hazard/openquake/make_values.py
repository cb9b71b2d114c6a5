"""Write `values.csv`: what OpenQuake's ground-motion models give for each key that ours take.

Run it with a Python that has openquake.engine, such as the one that `.ci/exchange FOLDER` installs. The committed table
is from version 3.26.2. This file imports nothing of Fragilis or pygmm: what a scenario leaves out is filled in below,
as the manual says it is.
"""

import csv
import json
import math
from pathlib import Path

import numpy as np
from openquake.hazardlib import valid
from openquake.hazardlib.imt import PGA, SA

PERIODS = (0, 0.05, 0.2, 1.0, 3.0)
BASE = {"magnitude": 6.4, "distance": 12.0, "vs30": 400.0, "mechanism": "reverse"}
FAR = {"magnitude": 6.5, "distance": 150.0}
ABOVE = {"magnitude": 7.0, "distance": 0.0, "dist_x": 12.0, "dist_rup": 9.0, "depth_tor": 2.0}
BESIDE = ABOVE | {"distance": 8.0, "dist_rup": 12.0}
USUAL = [{}, {"magnitude": 5.2}, {"magnitude": 7.6}, FAR, {"vs30": 190.0}, {"vs30": 1000.0}]
MECHANISMS = [{"mechanism": "strike-slip"}, {"mechanism": "normal"}]
RUPTURES = [{"dist_rup": 16.0}, {"depth_tor": 8.0}, ABOVE, ABOVE | {"dip": 60.0}, BESIDE]
SOFT_AND_NEAR = {"magnitude": 7.5, "distance": 1.0, "vs30": 180.0}  # where Sa would fall below PGA
INTERFACE = {"event_type": "interface", "magnitude": 8.4, "distance": 60.0, "dist_rup": 70.0, "mechanism": None}
SLAB = {"event_type": "intraslab", "magnitude": 7.2, "distance": 60.0, "depth_hyp": 80.0, "mechanism": None}


def regions(*names):
    return [FAR | {"region": name} for name in names]


BASINS = [{"depth_1_0": 0.8}, {"depth_1_0": 0.4, "region": "japan"}]
CASES = {
    "ASK14": [
        *USUAL, *MECHANISMS, *RUPTURES, *BASINS, *regions("california", "china", "italy", "japan", "taiwan"),
        ABOVE | {"width": 12.0}, ABOVE | {"on_hanging_wall": True}, BESIDE | {"dist_y0": 7.0},
        {"vs_source": "inferred"},
        {"is_aftershock": True, "dist_crjb": 2.0}, {"is_aftershock": True, "dist_crjb": 10.0},
    ],
    "BSSA14": [
        *USUAL, *MECHANISMS, *BASINS, {"mechanism": None},
        *regions("california", "china", "italy", "japan", "new_zealand", "taiwan", "turkey"),
    ],
    "CB14": [
        *USUAL, *MECHANISMS, *RUPTURES, *regions("california", "china", "italy", "japan"), ABOVE | {"vs30": 150.0},
        {"region": "japan", "vs30": 170.0}, {"depth_2_5": 5.0}, {"depth_2_5": 0.4, "region": "japan"},
        {"depth_hyp": 15.0}, {"depth_bor": 9.0}, ABOVE | {"width": 12.0}, ABOVE | {"depth_bot": 22.0},
    ],
    "CY14": [
        *USUAL, *MECHANISMS, *RUPTURES, *BASINS, *regions("china", "italy", "japan"), SOFT_AND_NEAR,
        ABOVE | {"on_hanging_wall": True}, {"vs_source": "inferred"}, {"dpp_centered": 1.0},
    ],
    "I14": [  # Above magnitude 7.5, pygmm holds its β, and OpenQuake does not.
        {"vs30": 500.0} | keys
        for keys in ({}, {"magnitude": 7.4}, FAR, {"vs30": 1100.0}, {"mechanism": "strike-slip"}, {"dist_rup": 16.0})
    ],
    "ASB14": [*USUAL, *MECHANISMS, {"dist_epi": 20.0}, {"dist_hyp": 25.0}],
    "DBC14": [*USUAL, *MECHANISMS, {"depth_hyp": 20.0}],
    "AGA16": [
        *(INTERFACE | keys for keys in ({}, {"magnitude": 7.2}, {"vs30": 200.0}, {"tectonic_region": "backarc"})),
        *(SLAB | keys for keys in ({}, {"depth_hyp": 50.0}, {"dist_hyp": 130.0}, {"tectonic_region": "backarc"})),
        SLAB | {"tectonic_region": "forearc"},
    ],
    "C03": [{"vs30": None} | keys for keys in ({}, {"magnitude": 7.6}, FAR, {"dist_rup": 90.0}, *MECHANISMS)],
}  # fmt: skip

NAMES = {
    "ASK14": {"": "AbrahamsonEtAl2014", "china": "AbrahamsonEtAl2014RegCHN", "japan": "AbrahamsonEtAl2014RegJPN",
              "taiwan": "AbrahamsonEtAl2014RegTWN"},
    "BSSA14": {"": "BooreEtAl2014CaliforniaBasin", "china": "BooreEtAl2014HighQ", "turkey": "BooreEtAl2014HighQ",
               "italy": "BooreEtAl2014LowQ", "japan": "BooreEtAl2014LowQJapanBasin"},
    "CB14": {"": "CampbellBozorgnia2014", "china": "CampbellBozorgnia2014HighQ", "italy": "CampbellBozorgnia2014LowQ",
             "japan": "CampbellBozorgnia2014LowQJapanSite"},
    "CY14": {"": "ChiouYoungs2014", "china": "ChiouYoungs2014Wenchuan", "italy": "ChiouYoungs2014Italy",
             "japan": "ChiouYoungs2014Japan"},
    "I14": {"": "Idriss2014"},
    "ASB14": {"": "AkkarEtAlRjb2014", "dist_epi": "AkkarEtAlRepi2014", "dist_hyp": "AkkarEtAlRhyp2014"},
    "DBC14": {"": "DerrasEtAl2014"},
    "AGA16": {"": "AbrahamsonEtAl2015SInter", "intraslab": "AbrahamsonEtAl2015SSlab"},
    "C03": {"": "Campbell2003"},
}  # fmt: skip


def openquake_model(name, keys):
    """OpenQuake's model for these keys. Two terms that it lacks are added from its own tables of coefficients."""
    variants = [word for word in (*keys, *keys.values()) if word in NAMES[name]]
    model = valid.gsim(NAMES[name][variants[0] if variants else ""])
    if name == "BSSA14" and keys["mechanism"] is None:
        model = valid.gsim("BooreEtAl2014NoSOF")
    coefficients = {measure: model.COEFFS[measure] for measure in MEASURES} if name in ("ASK14", "CY14") else {}
    if keys.get("is_aftershock"):  # the term f11 of the paper
        taper = np.clip(1 - (keys["dist_crjb"] - 5) / 10, 0, 1)
        changes = {measure: {"a1": row["a1"] + row["a14"] * taper} for measure, row in coefficients.items()}
        return with_coefficients(model, coefficients, changes)
    if name == "CY14" and keys.get("region") == "japan":
        changes = {measure: {"sig2": row["sig2jp"]} for measure, row in coefficients.items()}
        return with_coefficients(model, coefficients, changes)
    return model


def with_coefficients(model, coefficients, changes):
    changed = type(model)(region=model.region)
    changed.COEFFS = {
        measure: dict(zip(row.dtype.names, row, strict=True)) | changes[measure]
        for measure, row in coefficients.items()
    }
    return changed


def context(name, keys):
    """OpenQuake's inputs. Each model estimates the width, and CB14 the hypocentre, as its authors do."""
    magnitude = keys["magnitude"]
    distance = keys["distance"]
    if keys["mechanism"] == "reverse":
        usual_top = max(2.704 - 1.226 * max(magnitude - 5.849, 0), 0) ** 2
    else:
        usual_top = max(2.673 - 1.136 * max(magnitude - 4.97, 0), 0) ** 2
    top = keys.get("depth_tor", usual_top)
    dip = keys.get("dip", {"reverse": 40.0, "normal": 50.0}.get(keys["mechanism"], 90.0))
    sine = math.sin(math.radians(dip))
    width = min(18 / sine, 10 ** (-1.75 + 0.45 * magnitude))
    depth = 10.0
    if name == "CB14":
        width = min(math.sqrt(10 ** ((magnitude - 4.07) / 0.98)), (keys.get("depth_bot", 15) - top) / sine)
        height = keys.get("depth_bor", top + keys.get("width", width) * sine) - top
        log_depth_below_top = min(-4.317 + 0.984 * magnitude, 2.325) + min(0.0445 * (dip - 40), 0)
        depth = top + min(math.exp(log_depth_below_top), 0.9 * height)
    depth = keys.get("depth_hyp", depth)
    across = keys.get("dist_x", -distance)
    # Without dist_y0, ASK14 tapers by 1 − Rjb / 30. OpenQuake has only the other taper, which this makes equal to that.
    along = max(across, 0) * math.tan(math.radians(20)) + 5 * distance / 30
    fields = {
        "mag": magnitude,
        "rake": {"reverse": 90.0, "normal": -90.0}.get(keys["mechanism"], 0.0),
        "dip": dip,
        "ztor": top,
        "width": keys.get("width", width),
        "hypo_depth": depth,
        "rjb": distance,
        "rrup": keys.get("dist_rup", math.hypot(distance, top)),
        "rhypo": keys.get("dist_hyp", math.hypot(distance, depth)),
        "repi": keys.get("dist_epi", distance),
        "rx": across,
        "ry0": keys.get("dist_y0", along),
        "rcdpp": keys.get("dpp_centered", 0.0),
        "vs30": keys["vs30"] or 2800.0,
        "vs30measured": keys.get("vs_source") != "inferred",
        "z1pt0": 1000 * keys["depth_1_0"] if "depth_1_0" in keys else -999.0,
        "z2pt5": keys.get("depth_2_5", -999.0),
        "backarc": keys.get("tectonic_region") == "backarc",
    }
    return np.rec.fromrecords([tuple(fields.values())], names=list(fields))


MEASURES = [SA(period) if period else PGA() for period in PERIODS]

if __name__ == "__main__":
    with Path(__file__).with_name("values.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=";", quotechar="'", lineterminator="\n")
        writer.writerow(["model", "keys", *(f"{what} {period}" for what in ("median", "beta") for period in PERIODS)])
        for name, cases in CASES.items():
            for changes in cases:
                keys = BASE | changes
                mean, beta, tau, phi = np.zeros((4, len(PERIODS), 1))
                openquake_model(name, keys).compute(context(name, keys), MEASURES, mean, beta, tau, phi)
                numbers = [f"{value:.4g}" for value in (*np.exp(mean[:, 0]), *beta[:, 0])]
                writer.writerow([name, json.dumps(changes), *numbers])
