import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import idspolar
from idspolar._base.files import replacing
from support import GOLDEN, golden

TEXT = (GOLDEN / "hidden-guarded.json").read_text()


def test_saving_and_pickling_keep_the_code(tmp_path):
    code = golden("hidden-guarded")
    path = tmp_path / "mein Código v2.json"
    code.save(path)
    for copy in (idspolar.load(path), idspolar.load(str(path)), pickle.loads(pickle.dumps(code))):
        assert copy == code
        assert np.array_equal(copy.encode(b"same"), code.encode(b"same"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_as_people_save_them(tmp_path, encoding):
    reflowed = json.dumps(json.loads(TEXT), indent="\t", sort_keys=True).replace("\n", "  \r\n")
    (tmp_path / "code.json").write_bytes(reflowed.encode(encoding))
    assert idspolar.load(tmp_path / "code.json") == golden("hidden-guarded")


def test_whole_numbers_may_have_a_point():
    code = idspolar.Code(json.dumps(json.loads(TEXT, parse_int=float)))
    assert (code, type(code.length), repr(code.guards)) == (
        golden("hidden-guarded"),
        int,
        repr(golden("hidden-guarded").guards),
    )


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"version": 2}, "upgrade"),
        ({"format": "other"}, '"format" is "other"'),
        ({"length": 1000}, '"length" is 1000 but must be a power of two'),
        ({"length": 2**40}, "128 to 65536"),
        ({"length": "__import__('os')"}, "must be an integer"),
        ({"payload_bytes": 3}, "data_mask"),
        ({"scrambler_seed": 2}, "edited or damaged"),
        ({"guards": None}, "edited or damaged"),
        ({"channel": [[1] * 7] * 2}, "sum to 1"),
        ({"crc": {"bits": 32}}, 'no "crc.polynomial"'),
    ],
)
def test_a_broken_field_is_named(tmp_path, change, named):
    (tmp_path / "code.json").write_text(json.dumps(json.loads(TEXT) | change))
    with pytest.raises(ValueError, match=named):
        idspolar.load(tmp_path / "code.json")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"", "not valid JSON"),
        (TEXT[:300].encode(), "not valid JSON"),
        (b"[1]", "must be an object"),
        (b"[" * 100_000, "nests deeper"),
        (b"\x89PNG\xff", "not UTF-8"),
        (b" " * (5 << 20), "over the limit"),
    ],
    ids=range(6),
)
def test_what_is_no_code_file_is_refused(tmp_path, content, named):
    (tmp_path / "code.json").write_bytes(content)
    with pytest.raises(ValueError, match=named):
        idspolar.load(tmp_path / "code.json")


def test_an_unknown_name_lists_the_presets():
    with pytest.raises(ValueError, match=r"'medium-moderat'.*medium-moderate"):
        idspolar.load("medium-moderat")


@given(st.integers(0, len(TEXT) - 1), st.sampled_from('01a9-.,"[]{} e'))
def test_one_wrong_character_never_changes_the_wire_unnoticed(place, character):
    try:
        code = idspolar.Code(TEXT[:place] + character + TEXT[place + 1 :])
    except ValueError:
        return
    assert np.array_equal(code.encode(b"same"), golden("hidden-guarded").encode(b"same"))


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "out") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
