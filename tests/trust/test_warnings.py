"""`run` and `generate` say by themselves when fixed point falls short, and are quiet when it does not."""

import re
import warnings

import numpy as np
import pytest

import pfgen as pf
from pfgen.engines.fixed_point import assess
from pfgen.golden.analysis.trials import audit_rows
from pfgen.models import BUILT_IN

pytestmark = pytest.mark.filterwarnings("error::pfgen.PfgenWarning")


def odometer(resolution=None):
    class Odometer(pf.Model):
        x = pf.State(-64, 64)
        dt = pf.Input(0, 60, resolution=resolution)
        speed = pf.Input(-50, 50)
        y = pf.Observation(-64, 64)

        def start(self):
            return {"x": pf.Normal(0, 0.1)}

        def move(self):
            return {"x": pf.Normal(self.x + self.speed * self.dt, 0.005)}

        def observe(self):
            return {"y": pf.Normal(self.x, 1)}

    return Odometer


def drive(dt, steps=300):
    return {"dt": np.full(steps, dt), "speed": np.full(steps, 5.0), "y": np.full(steps, np.nan)}


def warning_of(call, *arguments, **options):
    with pytest.warns(pf.PfgenWarning) as caught:
        result = call(*arguments, **options)
    (warning,) = caught
    return result, str(warning.message)


def test_a_coarse_input_is_named_with_the_size_of_its_harm_and_a_remedy_that_works():
    result, message = warning_of(pf.run, pf.Design(odometer()), drive(0.01))
    errors = (result.estimates["x"] - 0.05 * np.arange(1, 301)) / result.estimates["x_sd"]
    assert "as dt is sent in steps of 0.000488" in message
    assert float(re.search(r"x is off by (\S+) sd", message)[1]) == pytest.approx(np.mean(errors**2) ** 0.5, rel=0.2)

    resolution = float(re.search(r"Declare dt with resolution=(\S+)\.$", message)[1])
    assert pf.run(pf.Design(odometer(resolution)), drive(0.01)).estimates["x"][-1] == pytest.approx(15, abs=0.025)


def test_an_input_that_its_format_holds_exactly_is_not_warned_of_nor_is_the_float_engine():
    assert pf.run(pf.Design(odometer()), drive(2**-7)).estimates["x"][-1] == pytest.approx(1500 / 128, abs=0.025)
    assert pf.run(pf.Design(odometer()), drive(0.01), engine="float").estimates["x"][-1] == pytest.approx(15, abs=0.025)


def test_a_fault_that_comes_late_in_a_long_log_is_seen():
    log = drive(0.0, steps=2000)
    log["dt"][1500:] = 0.01
    assert "as dt is sent" in warning_of(pf.run, pf.Design(odometer(), particles=256), log)[1]


def test_the_rtl_engine_warns_too():
    design = pf.Design("linear", particles=32, lanes=2, bits=8, parameters={"extent": 1024})
    log = pf.sample(design, 8).log
    assert "falls short" in warning_of(pf.run, design, log, engine="rtl", simulator="icarus")[1]


def test_generate_warns_and_still_writes_a_datasheet_with_the_verdict(tmp_path):
    message = warning_of(pf.generate, pf.Design("linear", bits=8), tmp_path)[1]
    assert "leave out --bits (in a design file, delete the line `bits = 8`)" in message.lower()
    (datasheet,) = tmp_path.glob("*.md")
    assert "FELL SHORT of float on a short drawn log, in x" in datasheet.read_text()


def test_a_drawn_log_shows_a_coarse_input():
    verdict, message = warning_of(assess, pf.Design(odometer()))
    assert not verdict.passed
    assert re.search(r"as (dt|speed) is sent in steps", message)


@pytest.mark.parametrize("model", BUILT_IN)
def test_no_built_in_model_is_warned_of(model):
    assert assess(pf.Design(model)).passed


@pytest.mark.parametrize("scheme", ["imh", "iimh", "network", "split", "disturbance", "systematic:ess=0.5"])
def test_no_scheme_is_warned_of_with_few_particles_an_outlier_and_every_output(scheme):
    design = pf.Design("growth", particles=64, scheme=scheme, outputs="mean,sd,ess,likelihood,heaviest")
    log = dict(pf.sample(design, 60).log)
    log["y"][30] += 25
    assert pf.run(design, log).steps == 60


def test_the_audit_foretells_the_error_that_rounding_away_a_decay_leaves():
    class Decay(pf.Model):
        x = pf.State(0, 1000)
        y = pf.Observation(0, 1000)

        def start(self):
            return {"x": pf.Normal(30, 2)}

        def move(self):
            return {"x": 0.9999 * self.x}

        def observe(self):
            return {"y": pf.Normal(self.x, 5)}

    design, steps = pf.Design(Decay, bits=16), np.arange(1, 601)
    with warnings.catch_warnings(action="ignore"):
        estimates = pf.run(design, {"y": np.full(600, np.nan)}).estimates
    errors = (estimates["x"] - estimates["x"][0] * 0.9999 ** (steps - 1)) / estimates["x_sd"]
    foretold = {error.column.name: error.size for error in audit_rows(design, [{}] * 600).errors()}
    assert foretold["x"] == pytest.approx(np.mean(errors**2) ** 0.5, rel=0.1)
    assert foretold["x"] > 0.3


def test_an_arrays_coarse_elements_are_named_together_and_cured_in_its_one_line():
    class Wheels(odometer()):
        dt = pf.Input(0, 60, count=25)

        def move(self):
            return {"x": pf.Normal(self.x + self.speed * self.dt[24], 0.005)}

    log = drive(0.01, 200) | {f"dt{index}": np.full(200, 0.01) for index in range(25)}
    del log["dt"]
    design = pf.Design(Wheels, particles=128, lanes=1)
    found = pf.check(design, log, runs=2)
    assert "as each of dt0 to dt24 is sent in steps of 0.000488" in found.findings[0].message
    assert re.fullmatch(r"Declare dt with resolution=\S+\.", found.remedy)


def test_each_filter_is_audited_by_itself_from_its_own_start():
    class Cued(odometer()):
        def start(self):
            return {"x": pf.Normal(self.speed, 0.1)}

    design = pf.Design(Cued, particles=128, lanes=1, filters=2)

    def rows(dts):
        return [{"filter": step % 2, "dt": dts[step % 2], "speed": 5.0} for step in range(160)]

    assert not audit_rows(design, rows([2**-7, 2**-6])).shortfalls()
    # These round opposite ways, so in one sequence their errors would cancel.
    assert audit_rows(design, rows([20.4 * 2**-11, 20.6 * 2**-11])).shortfalls()[0].column.name == "x"


def test_a_cell_far_wider_than_the_posterior_is_warned_of_if_its_edge_is_not_met():
    class Zones(pf.Model):
        x = pf.State(0, 300)
        y = pf.Observation(0, 2)

        def start(self):
            return {"x": 0}

        def move(self):
            return {"x": pf.Normal(150.3, 0.5)}

        def observe(self):
            return {"y": pf.Normal(pf.Table([0, 0, 1, 1], (0.9, 299.9), bits=1).nearest(self.x), 0.3)}

    assert audit_rows(pf.Design(Zones, particles=512, lanes=1), [{"y": 1}] * 8).shortfalls()


def test_a_drawn_log_serves_a_core_of_several_filters():
    assert assess(pf.Design("linear", particles=64, lanes=1, filters=2)).passed
