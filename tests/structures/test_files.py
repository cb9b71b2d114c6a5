import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fragilis import InputError, model_modes
from fragilis.structures.files import load_model, model_text
from fragilis.structures.paths import find_values
from support import MODELS, read_toml, write_toml

DGB = (MODELS / "dgb.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass = 2.2e6", "mass = -2.2e6", r"storeys\.2\.mass must be greater than 0"),
        ("mass = 2.2e6", "mass = nan", r"storeys\.2\.mass must be a finite number"),
        ("area = 400.0", "area = 1e300", "area outside 1e-40 to 1e40"),
        ("mass = 2.2e6", "mas = 2.2e6", r"storeys\.2 has the unknown key 'mas'; did you mean 'mass'"),
        ("mass = 2.2e6", "mass = 2,2e6", "decimal point"),
        ("mass = 2.2e6", 'mass = "heavy"', r"storeys\.2\.mass must be a valid number"),
        ("[9.71e-5, 3.6e-3, 1.2e-2]", "[9.71e-5, 3.6e-3, 1.2e-3]", r"base\.rocking_x\.deformations must increase"),
        ("[1.0e9, 2.4e9, 1.0e9]", "[1.0e9, 2.4e9]", "3 deformations but 2 forces"),
        ('"hysteretic"', '"hysteric"', "did you mean 'hysteretic'"),
        ('kind = "stick"', "", "needs the key 'kind'"),
        ("ratio = 0.05", "ratio = 5", r"damping\.ratio must be less than 1"),
        ("modes = [1, 2]", "modes = [1, 99]", "names mode 99"),
        ("ratio = 0.05", "ratio = " + "[" * 2000, "nested"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_model_is_refused_by_file_and_key(tmp_path, old, new, message):
    (path := tmp_path / "bad.toml").write_text(DGB.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=r"bad\.toml: .*" + message):
        model_modes(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_letter_case_leave_the_model_the_same(tmp_path, encoding):
    text = "# Bâtiment\n" + DGB.replace("height", "Height").replace('"stick"', '"Stick"')
    (path := tmp_path / "model.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_model(path).fingerprint == load_model(MODELS / "dgb.toml").fingerprint


@pytest.mark.parametrize("name", ["dgb", "frame8", "smart2013", "oscillator_bouc_wen", "oscillator_coulomb"])
def test_a_written_model_reads_back_equal(tmp_path, name):
    model = load_model(MODELS / f"{name}.toml")
    (path := tmp_path / "copy.toml").write_text(model_text(model, "a copy"), encoding="utf-8")
    assert load_model(path) == model


def leaves(node, place=()):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else []
    return [found for key, child in children for found in [(*place, key), *leaves(child, (*place, key))]]


CONTENT = read_toml(MODELS / "smart2013.toml")


@given(
    st.sampled_from(leaves(CONTENT)), st.sampled_from([0, -1, 1e39, 1e-39, 1e300, "x", True, [], {}, [[1]], {"law": 1}])
)
def test_any_wrong_value_gives_modes_or_a_message(tmp_path, place, value):
    node = content = copy.deepcopy(CONTENT)
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    try:
        assert (model_modes(write_toml(tmp_path / "odd.toml", content)).table["period [s]"] > 0).all()
    except InputError as error:
        assert "odd.toml" in str(error)


def test_paths_name_one_storey_or_all():
    model = load_model(MODELS / "dgb.toml")
    assert list(find_values(model, "storeys.2.mass").values()) == [2.2e6]
    assert list(find_values(model, "storeys.*.mass").values()) == [2.6e6, 2.2e6, 1.5e6, 1.9e6]
    for path, cause in (("storeys.5.mass", "entries 1 to 4"), ("damping.ration", "'ratio'"), ("kind", "not name a")):
        with pytest.raises(InputError, match=cause):
            find_values(model, path)
