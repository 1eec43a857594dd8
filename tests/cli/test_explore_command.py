from pathlib import Path

import pytest

import pfgen as pf

SMALL = "explore linear --scheme systematic --lanes 1 --bits 12 --outputs mean --runs 2 --steps 20 --workers 1"
TWO_SIZES = f"{SMALL} --particles 16,256"


@pytest.fixture
def made_up_synthesis(monkeypatch, tmp_path_factory):
    """1,000 LUTs a lane and one a particle, and 50 MHz when routed. An estimate is a tenth more a lane.

    The results stay out of the shared cache.
    """

    def synthesise(job):
        luts = 1000 * job.design.lanes + job.design.particles
        return {"resources": {"luts": luts}, "fmax_mhz": 50 if job.route else None}

    def estimate(job):
        return {"resources": {"luts": 1100 * job.design.lanes + job.design.particles}, "fmax_mhz": None}

    monkeypatch.setattr("pfgen.studies.exploration.candidates._Estimate.run", estimate)
    folder = tmp_path_factory.mktemp("store")
    monkeypatch.setattr("pfgen.studies.jobs.store.results_folder", lambda: folder)
    monkeypatch.setattr("pfgen.studies.exploration.candidates._Synthesis.run", synthesise)


@pytest.mark.slow
def test_a_deadline_prunes_before_synthesis_and_the_area_is_that_of_the_design_file(cli):
    found = cli(f"{TWO_SIZES} --deadline 2us -o best.toml --json").json
    assert found["designs"] == {"valid": 2, "in_time": 1, "shortlisted": 1, "synthesised": 1}
    best = pf.load_design("linear", "best.toml")
    assert best == pf.Design("linear", particles=16, lanes=1, bits=12, outputs="mean")
    assert found["best"]["luts"] == pf.synthesise(best).total.luts
    assert found["best"]["step_us"] == best.cycles_per_step / 100


@pytest.mark.usefixtures("made_up_synthesis")
def test_the_front_trades_accuracy_for_speed(cli):
    found = cli(f"{TWO_SIZES} --plot front.png --json").json
    accurate, fast = found["front"]
    assert (accurate["particles"], fast["particles"], found["best"]) == (256, 16, accurate)
    assert accurate["error"] < fast["error"] / 2
    assert Path("front.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("made_up_synthesis")
def test_a_log_needs_no_truth_and_what_cannot_be_built_is_left_out(cli):
    Path("log.csv").write_text("y\n1\n2\n0.5\n")
    status, out, err = cli(f"{TWO_SIZES} log.csv --budget luts=1100 --scheme soft")
    assert status == 0
    assert "Best: --scheme systematic --particles 16 --lanes 1 --bits 12" in out
    assert "--scheme soft is left out" in err


@pytest.mark.usefixtures("made_up_synthesis")
def test_an_estimate_far_over_the_budget_saves_a_synthesis_and_is_named(cli):
    command = f"{SMALL} --particles 16,1024 --budget luts=1020"
    found = cli(f"{command} --json").json
    assert [(each["particles"], each["luts"]) for each in found["pruned"]] == [(1024, 2124)]
    assert (found["designs"]["synthesised"], found["best"]["luts"]) == (1, 1016)  # its estimate is over, but not far
    assert "--particles 1024 --lanes 1 --bits 12: 2,124 LUTs against 1,020" in cli(command).out


@pytest.mark.usefixtures("made_up_synthesis")
def test_an_estimate_alone_never_says_that_nothing_fits(cli):
    status, _, err = cli(f"{SMALL} --particles 16,1024 --budget luts=500")
    assert status == 1 and "needs 1,016 LUTs against 500" in err


@pytest.mark.usefixtures("made_up_synthesis")
def test_terms_are_swept_and_filters_apply_to_every_design(cli):
    small = "--scheme systematic --lanes 1 --particles 64 --bits 18 --runs 1 --steps 4 --workers 1 --json"
    found = cli(f"explore clutter {small} --terms 1,2").json
    assert (found["designs"]["valid"], found["front"][0]["terms"]) == (2, 2)
    assert cli(f"explore linear {small} --filters 3 -o best.toml").json["best"]["filters"] == 3
    assert pf.load_design("linear", "best.toml").filters == 3


@pytest.mark.usefixtures("made_up_synthesis")
def test_routing_holds_each_design_to_its_own_clock(cli):
    assert cli(f"{TWO_SIZES} --deadline 4us --json").json["best"]["particles"] == 256
    best = cli(f"{TWO_SIZES} --deadline 4us --route --json").json["best"]
    assert (best["particles"], best["step_us"]) == (16, best["cycles_per_step"] / 50)


@pytest.mark.usefixtures("made_up_synthesis")
@pytest.mark.parametrize(
    ("constraints", "binds", "message"),
    [
        ("--deadline 50ns", "deadline", "deadline of 0.05 µs binds"),
        ("--deadline 2.5us --route", "deadline", "the fastest routed design"),
        ("--budget luts=1200", "area", "needs 1,256 LUTs against 1,200"),
        ("--budget luts=100", "area", "needs 1,256 LUTs against 100"),
        ("--deadline 2.5us --budget luts=100", "area", "1,356 LUTs against 100"),
        ("--deadline 2.5us --budget luts=1300", "both", "2,256 LUTs against 1,300"),
        ("--deadline 2.5us --budget luts=2000", "both", "2,256 LUTs against 2,000"),
    ],
)
def test_the_constraint_that_binds_is_named(cli, constraints, binds, message):
    outcome = cli(f"{SMALL} --particles 256 --lanes 2 {constraints} -o best.toml --json")
    assert (outcome.status, outcome.json["binds"], outcome.json["best"]) == (1, binds, None)
    assert message in outcome.err
    assert not Path("best.toml").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--target ecp5", "Did you mean 'ecp5-85f'"),
        ("--target xc7 --route", "xc7"),
        ("--deadline soon", "such as 5us"),
        ("--deadline 0", "above 0"),
        ("--budget 4000", "such as luts=8000"),
        ("--budget lut=4000", "Did you mean 'luts'"),
        ("--budget luts=nan", "such as luts=8000"),
        ("--clock 0", "MHz above 0"),
        ("--syntheses -1", "0 or more"),
        ("--scheme soft", "only in floating point"),
        ("--lanes 3", "--lanes must be one of"),
        ("--plot front.txt", "kind of image"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    status, out, err = cli(f"explore linear {arguments}")
    assert (status, out) == (2, "")
    assert message in err
