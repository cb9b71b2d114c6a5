"""Measures by direction and by combination, and the periods that their names may use."""

import numpy as np
import pytest

from fragilis import FragilisWarning, InputError, assess_risk, export_results, fit_table, measure_records, run_study
from support import MODELS, G, shaking, write_at2, write_study

PEAKS = np.array([[0.2, 0.3, 0.1], [0.5, 0.4, 0.15], [0.7, 0.9, 0.3], [1.1, 0.6, 0.2], [0.3, 0.8, 0.4]])


def study(folder, names, engine="compiled", model="dgb", **records):
    rows = ["x,y,z"]
    for number, peaks in enumerate(PEAKS):
        for seed, (way, peak) in enumerate(zip("xyz", peaks, strict=True), 3 * number):
            write_at2(folder / f"{number}{way}.AT2", shaking(seed, 1.0, peak=peak), 0.01, way.replace("z", "UP"), "S")
        rows.append(",".join(f"{number}{way}.AT2" for way in "xyz"))
    (folder / "m.csv").write_text("\n".join(rows))
    tables = {"records": {"manifest": "m.csv"} | records, "campaign": {"engine": engine}, "measures": {"names": names}}
    return write_study(folder, MODELS / f"{model}.toml", threshold=0.002, **tables)


def test_one_study_has_every_combination_and_direction(tmp_path):
    names = ["PGA", "pga : X", "PGA:y", "PGA:z", "PGA:max", "PGA:geomean", "PGA:rotd50", "PGA:rotd100"]
    results = run_study(study(tmp_path, names, "opensees", components=3, combine="max"))
    runs, (x, y, z) = results.demands, PEAKS.T
    expected = {"": np.maximum(x, y), ":x": x, ":y": y, ":z": z, ":max": np.maximum(x, y), ":geomean": np.sqrt(x * y)}
    for word, values in expected.items():
        assert runs[f"PGA{word} [g]"].to_numpy() == pytest.approx(values, rel=1e-6)
    assert results.answer["measure"][0] in ("PGA:geomean", "PGA:rotd50")  # hazard models give only those
    first = np.array([shaking(seed, 1.0, peak=peak) for seed, peak in enumerate(PEAKS[0, :2])]) / G
    turned = [np.abs([np.cos(a), np.sin(a)] @ first).max() for a in np.radians(np.arange(180))]
    assert [runs[f"PGA:rotd{n} [g]"][0] for n in (50, 100)] == pytest.approx([np.median(turned), max(turned)], rel=1e-6)
    again = fit_table(runs, demand="roof_displacement", thresholds=[0.002], measures=["PGA:max"], bootstrap=0)
    assert again.fragility["beta_amplitude"].notna().any()


def test_tx_ty_and_t2_are_the_published_periods(tmp_path):
    names = ["Sa(Tx):x", f"Sa({1 / 12.00:.6f}):x", "Sa(Ty):y", f"Sa({1 / 16.27:.6f}):y"]
    runs = run_study(study(tmp_path, names)).demands.filter(like="Sa(").to_numpy()
    assert runs[:, 0] == pytest.approx(runs[:, 1], rel=2e-3) and runs[:, 2] == pytest.approx(runs[:, 3], rel=2e-3)
    runs = run_study(study(tmp_path, ["Sa(T2)", "Sa(0.25674)"], model="frame8")).demands
    assert runs["Sa(T2) [g]"].to_numpy() == pytest.approx(runs["Sa(0.25674) [g]"].to_numpy(), rel=1e-3)


def test_a_lone_component_has_only_the_direction_in_which_it_acts(tmp_path):
    runs = run_study(study(tmp_path, ["PGA", "PGA:y", "PGA:rotd50"], pair=False, direction="y")).demands
    assert runs["PGA [g]"].tolist() == runs["PGA:y [g]"].tolist() == runs["PGA:rotd50 [g]"].tolist()
    for name, cure in {"PGA:x": "pairs", "PGA:z": "components = 3", "PGA:maximum": "did you mean 'max'"}.items():
        with pytest.raises(InputError, match=f"(?i){cure}"):
            run_study(study(tmp_path, [name], pair=False, direction="y"))
    with pytest.raises(InputError, match="Ty, which is not known"):
        run_study(study(tmp_path, ["Sa(Ty)"], model="frame8"))
    with pytest.raises(InputError, match="--pair"):
        measure_records("0x.AT2", measures=["PGA:max"])


def test_a_hazard_or_an_export_takes_the_average_component_unless_told(tmp_path):
    results = run_study(study(tmp_path, ["PGA:x", "PGA:max", "PGA:geomean"]))
    (tmp_path / "h.csv").write_text("PGA [g],annual rate\n0.01,0.1\n0.1,0.003\n1,1e-5\n5,1e-7\n")
    assert assess_risk(results, hazard="h.csv").table["measure"].tolist() == ["PGA:geomean"]
    with pytest.warns(FragilisWarning, match="which component PGA:x"):
        export_results(results, to="openquake", out="f.xml", measure="PGA:x")
