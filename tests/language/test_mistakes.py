"""Each mistake in a model gets one message that names the user's line and the remedy."""

import re
import textwrap

import pytest

import pfgen as pf

TEMPLATE = """\
import math
import numpy as np
import pfgen as pf

class Mine(pf.Model):
    x = pf.State(-8, 8)
    y = pf.Observation(-8, 8)
    {declare}

    def start(self):
        return {start}

    def move(self):
        return {move}

    def observe(self):
        return {observe}
"""
LINES = {"declare": 8, "start": 11, "move": 14, "observe": 17}
SOUND = {
    "declare": "",
    "start": '{"x": 0}',
    "move": '{"x": pf.Normal(self.x, 1)}',
    "observe": '{"y": pf.Normal(self.x, 1)}',
}


def compile_with(folder, text=TEMPLATE, **parts):
    path = folder / "mine.py"
    path.write_text(text.format(**SOUND | parts))
    return pf.Design(path).datapath


@pytest.mark.parametrize(
    ("part", "code", "words"),
    [
        ("move", '{"x": 1 / self.x}', "divisor .* -8 to 8, so it can reach zero.*pf.maximum"),
        ("move", '{"x": pf.log(self.x + 8)}', "logarithm's argument"),
        ("move", '{"x": 1 if self.x > 0 else 2}', "cannot branch.*pf.where"),
        ("move", '{"x": max(self.x, 0)}', "pf.maximum"),
        ("move", '{"x": math.sin(self.x)}', "pf.sin"),
        ("move", '{"x": np.sin(self.x)}', "pf.sin"),
        ("move", '{"x": pf.Normal(self.x, -1)}', "cannot be negative"),
        ("move", '{"x": self.x / 0}', "zero divisor"),
        ("move", '{"x": pf.sqrt(-1)}', "root of -1"),
        ("move", '{"x": pf.where(self.x, 1, 2)}', "comparison"),
        ("move", '{"x": self.z}', "AttributeError"),
        ("move", '{"x": self.x +}', "not valid Python"),
        ("move", '{"x": pf.Table([1, math.nan])(self.x)}', "NaN"),
        ("move", '{"x": pf.Table(np.zeros((2048, 1025)))(self.x, 1)}', "Too many entries"),
        ("move", '{"x": pf.Mixture((0.5, pf.Normal(0, 1)), (0.6, pf.Normal(1, 1)))}', "add up to 1"),
        ("move", '{"x": sum(pf.sin(k * self.x) for k in range(10**6))}', "Too many operations in the model"),
        ("move", '{"x": [v := self.x, *[v := pf.exp(v) for _ in range(10**6)]][-1]}', "nested in one expression"),
        ("move", '{"x": pf.MultivariateNormal([0, 0], [[1, 2], [2, 1]])}', "negative eigenvalue"),
        ("observe", '{"y": pf.Normal(0, self.x)}', "or scale here ranges from -8 to 8"),
        ("move", '{"x": pf.normal(self.x, 1)}', "nearest names are pf.Normal"),
        ("move", '{"x": pf.gammaln(0)}', "positive number, not 0"),
        ("observe", '{"y": pf.Poisson(-1)}', "rate of this Poisson is -1"),
        ("observe", '{"y": pf.Binomial(4, 1.5)}', "chance of this Binomial is 1.5. It must be from 0 to 1"),
        ("observe", '{"y": pf.Exponential(0)}', "must be positive"),
        ("declare", "z = pf.State(3, 3)", "lower first"),
        ("declare", "step = pf.State(0, 1)", "belongs to pf.Model"),
        ("declare", "flags = pf.State(0, 1)", "Choose another"),
        ("declare", "true_x = pf.Input(0, 1)", "Choose another"),
        ("declare", "f = pf.Frame(4096, 4096)", "Too many pixels"),
    ],
)
def test_the_message_names_the_line(tmp_path, part, code, words):
    with pytest.raises(pf.PfgenError) as caught:
        compile_with(tmp_path, **{part: code})
    assert re.match(rf"mine\.py:{LINES[part]}: .*{words}", str(caught.value))


@pytest.mark.parametrize(
    ("part", "code", "words"),
    [
        ("start", "{}", "leaves out x"),
        ("start", '{"x": self.y}', "only parameters and distributions"),
        ("move", "None", "must return a dictionary"),
        ("move", '{"xx": 1}', "Unknown state 'xx'. Did you mean 'x'"),
        ("move", '{"x": "1"}', "not str"),
        ("move", '{"x": self.x + pf.Poisson(2)}', "Hardware cannot draw a Poisson.*use pf.Normal"),
        ("move", '{"x": pf.VonMises(self.x, 9)}', "Hardware cannot draw a VonMises"),
        ("start", '{"x": pf.Binomial(4, 0.5)}', "Hardware cannot draw a Binomial"),
        ("observe", '{"y": pf.MultivariateNormal([0, 0], np.eye(2))}', "2 means, for 1 observations"),
        ("observe", '{"y": self.x + pf.Normal(0, 1)}', "nothing added to it"),
        ("observe", '{"y": pf.Normal(self.x, 0)}', "scale of 0"),
        ("observe", '{"y": pf.Normal(pf.Normal(self.x, 1), 1)}', "cannot hold a random draw"),
    ],
)
def test_a_wrong_result_names_its_method(tmp_path, part, code, words):
    with pytest.raises(pf.PfgenError, match=rf"mine\.py:{LINES[part] - 1}: .*{words}"):
        compile_with(tmp_path, **{part: code})


@pytest.mark.parametrize("noise", ["pf.Normal(0, -2 * self.dt)", "pf.Normal(0, 1) * pf.sqrt(-2 * self.dt)"])
def test_a_scale_or_variance_that_is_never_positive_is_warned_of(tmp_path, noise):
    parts = {"declare": "dt = pf.Input(0, 1)", "move": f'{{"x": self.x + {noise}}}'}
    (tmp_path / "mine.py").write_text(TEMPLATE.format(**SOUND | parts))
    with pytest.warns(pf.PfgenWarning, match=r"mine\.py:14: .* is never positive"):
        pf.Design(tmp_path / "mine.py")


def test_a_divisor_that_only_seems_to_reach_zero_is_accepted(tmp_path):
    divisor = "1 + (self.x / 16) ** 2 + self.x / 8 * pf.cos(self.y)"
    assert compile_with(tmp_path, move=f'{{"x": 1 / ({divisor})}}').results["x"].error < 0.01


def test_the_deepest_allowed_expression_compiles(tmp_path):
    code = '{"x": [v := self.x, *[v := pf.minimum(v + 0.01, self.y) for _ in range(240)]][-1]}'
    assert compile_with(tmp_path, move=code).proposal.latency > 240


def test_a_file_with_several_models_needs_a_name(tmp_path):
    path = tmp_path / "two models.py"
    path.write_text(TEMPLATE.format(**SOUND) + textwrap.dedent("class Other(Mine): pass"))
    with pytest.raises(pf.PfgenError, match="several models: Mine, Other"):
        pf.Design(path)
    assert pf.Design(f"{path}:Other").system.name == "Other"


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("grwoth", "Did you mean 'growth'"),
        ("absent.py", "absent.py"),
        (42, "built-in name"),
        (pf.Model, "no start method"),
    ],
)
def test_no_such_model(model, words):
    with pytest.raises(pf.PfgenError, match=words):
        pf.Design(model)


ARRAY, VALUE = "a = pf.State(-1, 1, count=3)", "v = pf.FilterValue(0, 1); update = lambda self: "
FIELDED = "z = pf.Detections.with_fields"
LOADABLE = 'bits=1, levels=(0, 1), loadable="t")[self.x]'


@pytest.mark.parametrize(
    ("declare", "part", "code", "words"),
    [
        (ARRAY, "move", '{"x": self.a + 1}', r"is an array.*self.a\[i\]"),
        (ARRAY, "move", '{"x": self.a[3]}', "elements 0 to 2, and no element 3"),
        (ARRAY, "move", '{"a": [1, 2]}', "2 values for a, which has 3"),
        (ARRAY, "move", '{"a": 0, "a1": 1}', "gives a1 twice"),
        (ARRAY, "move", '{"a": 1 + pf.Normal(0, 1)}', "all of a would share.*lambda i"),
        (ARRAY, "observe", '{"y": pf.Normal(self.a.sum(lambda i, a: self.a[i + 1]), 1)}', "index reaches 3"),
        ("a = pf.Input(0, 1)", "move", '{"x": pf.present(self.a)}', "never absent"),
        ("z = pf.Observation(0, 1, count=2)", "observe", '{"y": pf.Normal(0, 1)}', "leaves out z\\."),
        ("z = pf.Observation(0, 1, count=2)", "observe", '{"y": pf.Normal(0, 1), "z": lambda i: i}', "each element"),
        (FIELDED + "(2, id=pf.Observation(0, 1))", "move", "self.z.sum(lambda z: z.di)", "Unknown field 'di'"),
        ("", "declare", FIELDED + "(2, id=(0, 1))", "field id must be one pf.Observation"),
        ("", "declare", FIELDED + "(2)", "Give these detections their fields"),
        ("", "declare", "a = pf.Input(0, 1, count=2.5)", "count of a must be a whole number"),
        ("", "declare", "a = pf.Input(0, 1, count=5000)", "Too many elements in a"),
        ("", "declare", "a = pf.Input(0, 1, count=2); a1 = pf.State(0, 1)", "Two variables are called a1"),
        ("", "declare", "v = pf.FilterValue(1, 2)", "starts at 0, outside its range"),
        ("", "declare", "v = pf.FilterValue(0, 1, delay=0)", "delay of v must be a whole number"),
        ("", "declare", VALUE + '{"w": 1}', "Unknown filter value 'w'"),
        ("", "declare", VALUE + '{"v": pf.Uniform(0, 1)}', "cannot hold a random draw"),
        (VALUE + '{"v": 1}', "start", '{"x": self.v}', "only parameters"),
        ("", "move", '{"x": self.log_likelihood}', "Only update can read"),
        ("", "declare", 'm = pf.FileParameter("map.txt")', "a function that reads the file"),
        ("", "declare", "m = pf.FileParameter(open, 1); a = pf.Input(0, m.size)", "m.size must be a number"),
        ("", "move", '{"x": pf.Table([0, 1], bits=2)(self.x)}', "does not interpolate"),
        ("", "move", '{"x": pf.Table([0, 1], bits=0)[0]}', "from 1 to 24, not 0"),
        ("", "move", '{"x": pf.Table([0, 1], loadable="t")[0]}', "Add `bits`"),
        ("", "move", '{"x": pf.Table([0, 1], bits=1, loadable="t")[0]}', "Give levels="),
        ("", "move", '{"x": pf.Table([0, 9], bits=4, levels=(0, 1))[0]}', "holds 9, beyond its levels"),
        ("", "move", f'{{"x": pf.Table([0, 1], {LOADABLE} + pf.Table([1, 0], {LOADABLE}}}', "Two different tables"),
    ],
)
def test_a_misused_array_table_value_or_file_names_the_line(tmp_path, declare, part, code, words):
    start = '{"x": 0, "a": 0}' if declare == ARRAY else SOUND["start"]
    with pytest.raises(pf.PfgenError) as caught:
        compile_with(tmp_path, **{"declare": declare, "start": start, part: code})
    # What is wrong with a whole dictionary is laid at its method's first line.
    assert re.match(rf"mine\.py:({LINES[part]}|{LINES[part] - 1}): .*{words}", str(caught.value))
