"""Lists of landmarks."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.errors import PfgenError
from pfgen.language.value import Value, node_of
from pfgen.maps.landmarks import LandmarkMap


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "map.csv").write_bytes(text.encode())
        return LandmarkMap.read(tmp_path / "map.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\n7,1.5,-2\n3,0,4\n",
        "\ufeffID;X;Y\r\n7;1,5;-2\r\n3;0;4\r\n;;\r\n",
        "# surveyed\nname,y,x,id\ndoor,-2,1.5,7.0\n\npost,4,0,3\npost,4,0,3",
    ],
)
def test_a_map_is_read_as_a_log_is(read, text):
    assert read(text).places == {3: (0, 4), 7: (1.5, -2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x\n1,2\n", "line 2: the landmark has no y"),
        ("id,x,y\n1,2,3\n2,inf,3\n", "line 3: the landmark has no x"),
        ("id,x,y\n1.5,2,3\n", "the id is 1.5. Use whole numbers"),
        ("id,x,y\n1,2,3\n1,2,4\n", "line 3: the id 1 already has another place"),
        ("id,x,y\n", "has no"),
        ("a,b,c\n1,2,3\n", "id"),
        ("id,x,y\ndoor,2,3\n", "line 2"),
    ],
)
def test_a_bad_map_is_explained(read, text, message):
    with pytest.raises(PfgenError, match=message):
        read(text)


@given(st.sets(st.integers(-5, 30) | st.integers(0, 10**6), min_size=1, max_size=12))
def test_each_id_is_found_and_no_other(ids):
    landmarks = LandmarkMap({number: (number / 2, -number) for number in ids})
    for number in {number + offset for number in ids for offset in (-1, 0, 1)}:
        is_known, x, y = (node_of(each).value for each in landmarks.find(Value(node_of(number))))
        assert bool(is_known) == (number in ids)
        assert not is_known or (x, y) == (number / 2, -number)
