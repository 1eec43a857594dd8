import re
from pathlib import Path

import pytest

from pfgen import limits
from pfgen.errors import PfgenError


def test_the_limit_itself_is_allowed():
    limits.check_limit("entries", 1000, 1000, "Use fewer.")
    with pytest.raises(PfgenError, match=r"Too many entries: 1,001, and the limit is 1,000\. Use fewer\."):
        limits.check_limit("entries", 1001, 1000, "Use fewer.")


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[1] / "docs" / "reference" / "limits.md").read_text(encoding="utf-8")
    stated = set(re.findall(r"\d[\d,]*", page))
    assert {name: value for name, value in vars(limits).items() if name.isupper() and f"{value:,}" not in stated} == {}
