import csv
import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfgen.errors import PfgenError
from pfgen.support.escaping import RESERVED, check_name, comment, comment_text, csv_cell, identifiers, markdown_text

AWKWARD_TEXT = "a */ b /* c\nends in \\\ntrigraph ??/\rsynthesis translate_off\u2028verilator nonsense\n*\\\n/ \0 θ \\ "


def test_names_stay_readable_and_legal_ones_keep_their_spelling():
    expected = {"θ": "theta_2", "theta": "theta", "reg": "reg_", "Δλ": "Deltalambda", "é 1": "e_1", "aclk": "aclk_2"}
    assert identifiers(expected, taken=["ACLK"]) == expected


@given(st.sets(st.text() | st.text("xX_2θ", max_size=3) | st.sampled_from(sorted(RESERVED))))
def test_any_names_become_distinct_identifiers(names):
    words = list(identifiers(names).values())
    assert len({word.upper() for word in words}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", word) and word not in RESERVED for word in words)


@pytest.mark.parametrize(
    ("command", "file", "declaration", "frame"),
    [
        (["iverilog", "-g2012", "-tnull"], "a.sv", "wire {};", "module m;\n{}\nassign last = 1;\nendmodule\n"),
        (["g++", "-fsyntax-only", "-Wall", "-Werror", "-trigraphs"], "a.cpp", "int {};", "{}\nint *p = &last;\n"),
    ],
)
def test_compilers_accept_the_names_and_comments(tmp_path, command, file, declaration, frame):
    lines = [declaration.format(word) for word in identifiers([*RESERVED, "θ", "2x", "a;b", "速度"]).values()]
    lines += [f"/* {comment_text(AWKWARD_TEXT)} */", comment(AWKWARD_TEXT), declaration.format("last")]
    (tmp_path / file).write_text(frame.format("\n".join(lines)))
    result = subprocess.run([*command, file], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_a_comment_is_never_a_tool_directive():
    assert comment("synthesis translate_off\n\nplain") == "// Note: synthesis translate off\n//\n// plain"


@pytest.mark.parametrize("name", ["", "module", "int", "2fast", "a-b", "../x", "a;b", "θ", "a\n", "x" * 65])
def test_a_bad_core_name_is_refused_with_one_that_works(name):
    with pytest.raises(PfgenError) as error:
        check_name(name)
    suggestion = re.findall(r"'(\w+)'\.$", str(error.value))[0]
    assert check_name(suggestion) == suggestion


@pytest.mark.parametrize("text", ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", ' =A1,"b"'])
def test_a_formula_stays_text(text):
    assert next(csv.reader([csv_cell(text)])) == [f"'{text}"]


@pytest.mark.parametrize("text", ["-1.5", "+2e-3", "12:30", 'say "a,b"', "two\nlines", "a;=1"])
def test_other_cells_read_back_unchanged(text):
    assert next(csv.reader([csv_cell(text)])) == [text]


def test_markdown_shows_text_as_it_is():
    assert markdown_text("x_sd|<b>\n_a_ [l](u)") == r"x_sd\|\<b\> \_a\_ \[l\](u)"
