"""A rare outcome has its own chance, in hardware's arithmetic too."""

import numpy as np
import pytest
from scipy import stats

import pfgen as pf
from pfgen.formats.random_streams import UNIFORM_BITS
from pfgen.golden.exact.model.operators import Runner


class Machine(pf.Model):
    mode = pf.Mode(3)
    y = pf.Observation(-16, 16)

    def start(self):
        return {"mode": 0}

    def move(self):
        return {"mode": self.law(self.mode)}

    def observe(self):
        return {"y": pf.Normal(6 * self.mode, 1)}


def chances(law, mode):
    """Counted over every value of the first uniform draw, and of the second where it makes a difference."""
    model = type("Drawn", (Machine,), {"law": staticmethod(law)})
    program = pf.Design(model).datapath.proposal
    noises = sorted(op.data[0] for op in program.noises)
    every = np.arange(1 << UNIFORM_BITS)

    def outcomes(*words):
        values = Runner(program.slots)({("state", "mode"): mode, **dict(zip(noises, words, strict=False))})
        return np.broadcast_to(values[program.outputs["state", "mode"]], every.shape)

    def shares(drawn):
        return np.bincount(drawn, minlength=3) / every.size

    lowest = outcomes(every, 0)
    subdivided = lowest != outcomes(every, every[-1])
    return shares(lowest[~subdivided]) + subdivided.mean() * shares(outcomes(0, every))


@pytest.mark.parametrize("rare", [1e-4, 2e-5, 5e-6, 1e-7, 1e-8])
def test_a_rare_transition_fires_at_its_rate(rare):
    matrix = [[1 - rare, rare, 0], [0.3, 3 * rare, 0.7 - 3 * rare], [0, 0, 1]]
    for mode, row in enumerate(matrix):
        assert chances(lambda now: pf.Transition(matrix, now), mode) == pytest.approx(row, rel=0.05, abs=0)


def test_a_transition_of_chance_0_never_fires():
    matrix = [[0.93, 0.07, 0], [0, 0.3, 0.7], [0.11, 0, 0.89]]
    for mode, row in enumerate(matrix):
        assert chances(lambda now: pf.Transition(matrix, now), mode) == pytest.approx(row, rel=1e-3, abs=0)


def test_a_rare_category_is_drawn_at_its_rate():
    row = [0.6, 1e-7, 0.4 - 1e-7]
    assert chances(lambda _: pf.Categorical(row), 0) == pytest.approx(row, rel=0.01, abs=0)


@pytest.mark.parametrize("engine", ["float", "golden"])
def test_a_proposal_finds_a_rare_transition_and_weighs_it_right(engine):
    matrix = np.array([[1 - 1e-7, 1e-7, 0], [0, 1, 0], [0, 0, 1]])

    class Watched(Machine):
        def law(self, mode):
            return pf.Transition(matrix, mode)

        def propose(self):
            return {"mode": pf.Categorical([0.5, 0.5, 0])}

        def derive(self):
            return {"broken": self.mode == 1}

    belief = matrix[0] * stats.norm.pdf(5.7, [0, 6, 12])
    result = pf.run(pf.Design(Watched, particles=4096), [{"y": 5.7}], engine=engine)
    assert result.estimates["broken"][0] == pytest.approx(belief[1] / belief.sum(), abs=0.03)
    assert result.log_likelihood == pytest.approx(np.log(belief.sum()), abs=0.06)
