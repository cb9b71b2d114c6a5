"""Every column of a flatfile or a disaggregation is understood, or named, or refused with a cure that works."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fragilis import InputError, select_records
from fragilis.hazard.selection.disaggregation import read_disaggregation
from fragilis.hazard.selection.flatfiles import read_flatfile
from fragilis.hazard.selection.site import CandidateRules, Disaggregation
from fragilis.inputs.errors import collect_warnings
from sites import nga_flatfile, target
from support import SHARED, G, needs_data

CASES = SHARED / "cases/files"
TABLE = nga_flatfile(10)
SPECTRA = TABLE.filter(regex=r"^T\d|PGA")
JOYNER_BOORE = "Joyner-Boore Dist. (km)"


def flatfile(table, above="", below="", **rules):
    Path("nga.csv").write_text(f"{above}\n{table.to_csv(index=False)}{below}\n")
    return read_flatfile(Path("nga.csv"), CandidateRules(flatfile="nga.csv", **rules))


def assert_spectra(found, component="rotd50"):
    np.testing.assert_allclose(np.exp(found.spectra(np.arange(10), np.array([1.0]), component))[:, 0], TABLE["T1.000S"])


def test_a_fact_under_a_heading_in_doubt_is_named_and_is_refused_if_it_screens():
    table = TABLE.rename(columns={JOYNER_BOORE: "Rjb zork"}).drop(columns="Earthquake Name")
    with collect_warnings() as warnings:
        assert flatfile(table).facts["distance"].isna().all()
    assert "'zork' in it is not understood" in warnings[0]
    with pytest.raises(InputError, match=r'candidates.headings = \{ "Rjb zork"'):
        flatfile(table, distance=[0, 50])
    cured = flatfile(table, distance=[0, 50], headings={"Rjb zork": "Rjb (m)"})
    np.testing.assert_allclose(cured.facts["distance"], TABLE[JOYNER_BOORE] / 1000)


def test_a_pair_is_usable_as_far_as_both_its_components_are():
    limits = {"Lowest Usable Freq - H1 (Hz)": [0.25, 0.1] * 5, "Lowest Usable Freq - H2 (H2)": 0.2}
    limits["Lowest Usable Freq - V (Hz)"] = 3.0
    table = TABLE.assign(**limits, **{"Lowest Usable Freq - Ave. Component (Hz)": [-999, -999, *[0.5] * 8]})
    assert flatfile(table).facts["usable_period"][:3].tolist() == [4, 5, 2]


def test_spectra_of_an_unlikely_size_are_refused_until_their_unit_is_given():
    in_gal = TABLE.assign(**SPECTRA * 100 * G).drop(columns="PGA (g)")
    with pytest.raises(InputError, match=r"candidates\.units"):
        flatfile(in_gal)
    assert_spectra(flatfile(in_gal, units="gal"))
    with pytest.raises(InputError, match="times PGA"):
        flatfile(TABLE.assign(**{"PGA (g)": 1e4 * TABLE["PGA (g)"]}))


@pytest.mark.parametrize("column", ["Component", "Art"])
def test_several_rows_for_each_record_are_refused_until_one_kind_is_taken(column):
    table = pd.concat([TABLE.assign(**SPECTRA * 0.8, **{column: "RotD50"}), TABLE.assign(**{column: "RotD100"})])
    with pytest.raises(InputError, match=r"candidates\.where"):
        flatfile(table)
    assert_spectra(flatfile(table, where={column: "RotD100"}), "rotd100" if column == "Component" else "rotd50")


def test_a_title_a_footnote_or_a_column_gives_the_unit_of_the_spectra():
    in_si = TABLE.assign(**SPECTRA.drop(columns="PGA (g)") * G)
    assert_spectra(flatfile(in_si, above="# PGA in g, spectra in m/s2"))
    assert_spectra(flatfile(in_si, below="# Spectra in m/s2"))
    assert_spectra(flatfile(in_si.assign(Units="m/s2")))
    for line in ("# Spectra multiplied by 9.81", "# Scale factor: 9.81", "# Spectra converted from g to SI"):
        with pytest.raises(InputError, match=r"not clear .* candidates\.units"):
            flatfile(in_si, above=line)
        assert_spectra(flatfile(in_si, above=line, units="m/s2"))


def test_a_title_gives_the_component_and_the_damping_of_the_spectra():
    assert_spectra(flatfile(TABLE, above="# RotD100 spectra, 5% damped, with the vertical files"), "rotd100")
    with pytest.raises(InputError, match="it holds vertical"):
        flatfile(TABLE, above="# Vertical component")
    with pytest.raises(InputError, match="another damping"):
        flatfile(TABLE, below="# 2% damped spectra")


def test_scale_factors_in_a_flatfile_are_named():
    with collect_warnings() as warnings:
        flatfile(TABLE.assign(**{"Scale Factor": 1}))
        flatfile(TABLE.assign(**{"Scale Factor": 2}), headings={"Scale Factor": "unused"})
        assert not warnings
        flatfile(TABLE.assign(**{"Scale Factor": 2}))
    assert "'Scale Factor' is not used" in warnings[0]


def test_a_distance_may_be_in_miles():
    found = flatfile(TABLE.rename(columns={JOYNER_BOORE: "Rjb (mi)"}))
    np.testing.assert_allclose(found.facts["distance"], TABLE[JOYNER_BOORE] * 1.609344)


def mean_magnitude(text, **keys):
    Path("bins.csv").write_text(text)
    (found,) = read_disaggregation(Path("bins.csv"), "PGA", None, Disaggregation(file="bins.csv", **keys))
    return found.magnitudes @ found.weights


def test_numbers_that_are_neither_the_levels_probabilities_nor_all_its_shares_are_refused():
    text = "imt,iml,poe,mag,dist,mean\nPGA,0.3,0.02,6,10,0.6\nPGA,0.3,0.02,7,30,0.2\n"
    with pytest.raises(InputError, match='holds = "shares"'):
        mean_magnitude(text)
    assert mean_magnitude(text, holds="shares") == pytest.approx(6.25)
    assert mean_magnitude(text, holds="probabilities") == pytest.approx(6 + np.log(0.8) / np.log(0.8 * 0.4))


def test_the_rows_of_a_measure_count_however_each_spells_it():
    assert mean_magnitude("imt,mag,dist,share\nPGA,6,10,1\npga,7,10,1\nSA(1.0),8,10,1\n") == 6.5


def test_the_lines_around_a_disaggregation_give_its_measure_its_time_span_and_the_unit_of_its_distances():
    bins = "poe,mag,dist,share\n0.1,6,10,1\n0.1,7,20,1\n"
    with pytest.raises(InputError, match=r"disaggregates Sa\(1.0\), not PGA"):
        mean_magnitude(f"# Disaggregation of Sa(1.0), 475 years\n{bins}")
    Path("bins.csv").write_text(f"# PGA, Vs30 = 760 m/s\n{bins}# Distances in miles\n# investigation_time=50.0\n")
    (found,) = read_disaggregation(Path("bins.csv"), "PGA", None)
    assert found.distances == pytest.approx([16.09344, 32.18688])
    assert found.return_period == pytest.approx(-50 / np.log(0.9))


def test_the_bins_of_two_sites_are_not_mixed():
    text = "place,imt,iml,poe,mag,dist,mean\n" + "".join(
        f"{place},PGA,{level},0.02,{magnitude},10,{probability}\n"
        for place, level, probabilities in (("Quay", 0.3, (0.01, 0.01)), ("Hill", 0.2, (0.02, 0)))
        for magnitude, probability in zip((6, 7), probabilities, strict=True)
    )
    with pytest.raises(InputError, match=r'where = \{ "place" = "Quay" \}'):
        mean_magnitude(text)
    assert [mean_magnitude(text, where={"place": place}) for place in ("Quay", "Hill")] == [6.5, 6]


def test_bins_of_joyner_and_boores_distance_are_scenarios_at_that_distance():
    Path("bins.csv").write_text("imt,iml,M,Rjb [km],contribution\nSA(1.0),0.4,5.5,8,1\n")
    stated = target(stripes=[{"level": 0.4, "scenarios": [{"magnitude": 5.5, "distance": 8}]}])
    np.testing.assert_allclose(target(stripes=[{"disaggregation": "bins.csv"}])["median [g]"], stated["median [g]"])


@needs_data
@pytest.mark.parametrize("name", ["shares", "percent"])
def test_shares_give_their_mean_magnitude(name):
    assert select_records(CASES / f"site_{name}.toml").tables["stripes"]["magnitude"][0] == pytest.approx(6.15)


@needs_data
def test_only_records_that_are_usable_are_selected():
    assert set(select_records(CASES / "site_usable_by_component.toml").table["name"]) == {
        f"RSN{n}" for n in range(1, 5)
    }
    names = select_records(CASES / "site_esm_web.toml").table["name"]
    assert set(names.str.split(".").str[2]) == {"S1", "S2", "S3", "S4"}


@needs_data
def test_a_distance_is_read_however_its_heading_is_punctuated():
    assert read_flatfile(SHARED / "cases/faults/flatfile_header_words.csv").facts["distance"][:2].tolist() == [5, 9]


@needs_data
def test_a_basin_depth_that_cb14_would_ignore_is_refused():
    with pytest.raises(InputError, match="depth_2_5"):
        select_records(CASES / "site_cb14_depth.toml")
