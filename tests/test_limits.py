import ast
import inspect
import itertools
from pathlib import Path

import pytest

from pfgen import limits
from pfgen.errors import PfgenError


def test_the_limit_itself_is_allowed():
    limits.check_limit("entries", 1000, 1000, "Use fewer.")
    with pytest.raises(PfgenError, match=r"Too many entries: 1,001, and the limit is 1,000\. Use fewer\."):
        limits.check_limit("entries", 1001, 1000, "Use fewer.")


def rows_in_the_source():
    body = ast.parse(inspect.getsource(limits)).body
    for statement, label in itertools.pairwise(body):
        if isinstance(statement, ast.Assign):
            yield f"| {label.value.value} | {getattr(limits, statement.targets[0].id):,} |"


def test_the_manual_gives_each_limit_beside_what_it_limits():
    page = (Path(__file__).parents[1] / "docs" / "reference" / "limits.md").read_text(encoding="utf-8")
    rows = list(rows_in_the_source())
    assert len(rows) == sum(name.isupper() for name in vars(limits))
    assert [row for row in rows if row not in page.splitlines()] == []
