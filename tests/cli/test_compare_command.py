from pathlib import Path

import pytest

SMALL = "--particles 64 --runs 2 --steps 5 --workers 1 --fresh"


def test_json_has_a_row_for_each_scheme_and_size(cli):
    rows = cli(f"compare linear --scheme systematic --scheme soft {SMALL} --particles 32,128 --json").json["rows"]
    assert [(row["scheme"], row["particles"], row["lanes"]) for row in rows] == [
        (scheme, particles, lanes) for scheme, lanes in (("systematic", 4), ("soft", 1)) for particles in (64, 32, 128)
    ]
    assert all(0 < row["ks"] < 1 and row["rmse"]["x"] > 0 for row in rows)


def test_what_is_unknown_is_null(cli):
    [row] = cli(f"compare growth {SMALL} --runs 1 --json").json["rows"]
    assert (row["ks"], row["kalman_rmse"], row["rmse_interval"]) == (None, None, {"x": [None, None]})


def test_a_log_gives_a_table_and_files(cli):
    Path("log.csv").write_text("reading,true_x\n1,1.2\n,1.5\n2,\n")
    files = "-o table.csv --plot plot.png --interactions matrix.svg"
    status, out, err = cli(f"compare linear log.csv --column y=reading --scheme soft --scheme split {SMALL} {files}")
    assert (status, err) == (0, "")
    assert all(text in out for text in ("2 runs of 3 steps", "soft *", "Biased", "Kalman filter"))
    assert len(Path("table.csv").read_text().splitlines()) == 3
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in Path("matrix.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--scheme sistematic", "Did you mean 'systematic'"),
        ("--scheme soft --engine golden", "a scheme that has hardware: systematic"),
        ("--engine rtl", "Choose from: float, golden"),
        ("--particles 64,many", "whole numbers with commas"),
        ("--particles 66", "do not divide among 4 lanes"),
        ("--runs 0", "--runs must be a whole number"),
        ("--steps 0", "--steps must be a whole number"),
        ("--workers 0", "--workers must be a whole number"),
        ("--scheduler unused", "Give only one"),
        ("--sweep r", "--sweep takes NAME=A,B"),
        ("--sweep r=,", "has no values"),
        ("--sweep rr=1,2", "Did you mean 'r'"),
        ("--sweep r=1,loud", "loud"),
        ("--sweep r=1 --sweep q=1", "Only one setting"),
        ("--sweep bits=12,18", "Use --engine golden"),
        ("--column y=z", "there is no log"),
        ("missing.csv", "missing.csv"),
        ("log.csv -o log.csv", "overwrite the input"),
        ("-o log.csv/table.csv", "not a folder"),
        ("--plot plot.txt", "kind of image"),
        ("--plot a.png --interactions a.png", "Name a file for each"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, arguments, message):
    Path("log.csv").write_text("y\n1\n")
    status, out, err = cli(f"compare linear {SMALL} {arguments}")
    assert (status, out) == (2, "")
    assert message in err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("log.csv", "y\n1\n")]
