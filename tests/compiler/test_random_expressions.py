"""Random expression trees: hardware equals golden, and golden stays within the compiler's own error bound."""

import operator

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pfgen as pf
from pfgen.golden.analysis.side_by_side import SideBySide
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.golden.reference.sources import step_sources
from pfgen.sim.benches.model import any_states, check_model

UNSHRUNK = [Phase.generate]  # shrinking compiles for minutes
BUMPS = pf.Table([0.3, -1.0, 2.5, 2.0, 0.1], (-2, 3))
HILLS = pf.Table(np.sin(np.arange(30.0)).reshape(5, 6), (-3, 3), (0, 4))
CONTINUOUS_UNARY = {
    "negate": operator.neg,
    "abs": abs,
    "square": lambda a: a**2,
    "cube": lambda a: pf.clip(a, -3, 3) ** 3,
    "sqrt": lambda a: pf.sqrt(abs(a)),
    "power": lambda a: abs(a) ** 1.7,
    "exp": lambda a: pf.exp(pf.minimum(a, 2)),
    "log": lambda a: pf.log(abs(a) + 0.05),
    "log10": lambda a: pf.log10(1 + a * a),
    "sin": pf.sin,
    "cos": pf.cos,
    "tanh": pf.tanh,
    "sinc": pf.sinc,
    "gammaln": lambda a: pf.gammaln(abs(a) + 0.1),
    "bumps": BUMPS,
}
CONTINUOUS_BINARY = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda a, b: a / (0.5 + abs(b)),
    "minimum": pf.minimum,
    "maximum": pf.maximum,
    "hypot": pf.hypot,
    "atan2": lambda a, b: 1.5 * pf.atan2(a, 0.5 + abs(b)),
    "hills": HILLS,
}
JUMPS = {
    "floor": lambda a, b: pf.floor(a) + b,
    "wrap": lambda a, b: pf.wrap(3 * a) * b,
    "full atan2": pf.atan2,
    "where": lambda a, b: pf.where((a > b) | (a < -1), a, 0.7 * b),
    "gate": lambda a, b: (a >= 0.5) * b,
    "entry": lambda a, b: BUMPS[a] - b,
}
FUNCTIONS = CONTINUOUS_UNARY | CONTINUOUS_BINARY | JUMPS


def trees(binary):
    leaves = st.sampled_from(["a", "b", "angle", "u", "noise", 0.3, -2.0, 1.0])

    def grow(branches):
        return st.tuples(st.sampled_from(list(CONTINUOUS_UNARY)), branches) | st.tuples(
            st.sampled_from(list(binary)), branches, branches
        )

    return grow(grow(st.recursive(leaves, grow, max_leaves=4)))


def design_of(forest, bits):
    """A model with a state for each tree."""

    def value(model, tree):
        if isinstance(tree, tuple):
            return FUNCTIONS[tree[0]](*(value(model, branch) for branch in tree[1:]))
        if tree == "noise":
            return pf.Normal(0, 0.4)
        return getattr(model, tree) if isinstance(tree, str) else tree

    class Forest(pf.Model):
        a = pf.State(-4, 4)
        b = pf.State(0.5, 9)
        angle = pf.Angle()
        u = pf.Input(-1, 3)
        y = pf.Observation(-8, 8)

        def start(self):
            return dict.fromkeys(["a", "b", "angle", *names], 1)

        def move(self):
            return {name: value(self, tree) for name, tree in zip(names, forest, strict=True)}

        def observe(self):
            return {"y": pf.Normal(self.a, 1)}

    names = [f"tree{index}" for index in range(len(forest))]
    model = type("Model", (Forest,), {name: pf.State(-32, 32) for name in names})
    return pf.Design(model, particles=16, lanes=1, bits=bits)


@settings(max_examples=50, phases=UNSHRUNK)
@given(trees(CONTINUOUS_BINARY), st.sampled_from([None, 12, 22]), st.floats(-1, 3))
def test_golden_is_within_the_error_bound_of_float(tree, bits, u):
    design = design_of([tree], bits)
    u = design.input_packet["u"].format.decode(design.input_packet["u"].format.encode(u))
    kernel = GoldenKernel(design)
    kernel.begin(design.encode({"u": u}))
    kernel.propose(any_states(design, np.random.default_rng(0), (1, 2000)))
    moved = SideBySide(design).compare(kernel, step_sources(design.system, 1, {"u": u}, ())).children
    error = np.abs(moved.fixed[-1] - np.clip(moved.exact[-1], -32, 32)).max()
    assert error <= design.datapath.results["tree0"].error + 1e-9


@settings(max_examples=4, phases=UNSHRUNK)
@given(st.lists(trees(CONTINUOUS_BINARY | JUMPS), min_size=5, max_size=5), st.sampled_from([None, 12, 22]))
def test_hardware_equals_golden(forest, bits):
    design = design_of(forest, bits)
    check_model(design, [design.encode({"u": u, "y": 0}) for u in (-1, 0.4, 3)], 30)


def test_hardware_equals_golden_for_every_function():
    forest = [(name, "a") for name in CONTINUOUS_UNARY] + [(name, "a", "b") for name in CONTINUOUS_BINARY | JUMPS]
    design = design_of(forest, 14)
    check_model(design, [design.encode({"u": 1, "y": 0})], 100)
