"""`--terms`, long arrays and tables of cells: what is built once, what changes no bit, and how near float it is."""

import operator
from collections import Counter

import numpy as np
import pytest

import pfgen as pf
from pfgen.golden.analysis.side_by_side import SideBySide
from pfgen.golden.exact.filter import GoldenFilter
from pfgen.golden.exact.model.kernel import GoldenKernel
from pfgen.sim.benches.model import any_states


class Spread(pf.Model):
    """A variance that follows two inputs over many octaves."""

    x = pf.State(-8, 8)
    a = pf.Input(-4, 4)
    b = pf.Input(-4, 4)
    y = pf.Observation(-8, 8)

    def start(self):
        return {"x": 0}

    def move(self):
        return {"x": pf.Normal(self.x, pf.sqrt(0.05 * self.a**2 + 0.1 * self.b**2))}

    def observe(self):
        return {"y": pf.Normal(self.x, 1)}


def test_a_shared_root_keeps_its_relative_accuracy_over_all_octaves_with_no_block_ram():
    design = pf.Design(Spread)
    (root,) = (probe.value for probe in design.datapath.probes if probe.node.op == "sqrt")
    assert all(len(op.data.entries) <= 64 for op in design.datapath.shared.slots if op.kind == "look_up")
    kernel, step = GoldenKernel(design), design.input_packet["a"].format.lsb
    for a, b in [(0, 0), *np.floor(2.0 ** np.random.default_rng(0).uniform(4, 16.9, (200, 2))) * step]:
        kernel.begin(design.encode({"a": a, "b": b}))
        found = root.scale * kernel.shared_values[root.op] + root.offset
        assert found == pytest.approx(np.sqrt(0.05 * a**2 + 0.1 * b**2), rel=2e-3, abs=root.scale * (a > 0))


def scanner(cells, beams=40, **table):
    class Scanner(pf.Model):
        x = pf.State(-6, 6)
        y = pf.State(-6, 6)
        heading = pf.Angle()
        scan = pf.Observation(0, 8, count=beams)

        def start(self):
            return {"x": pf.Normal(0, 1), "y": pf.Normal(0, 1), "heading": pf.Normal(0, 1)}

        def move(self):
            return {name: pf.Normal(getattr(self, name), 0.1) for name in ("x", "y", "heading")}

        def observe(self):
            field = pf.Table(cells, (-7.25, 7.25), (-5.25, 5.25), bits=3, levels=(-0.7, 0), **table)

            def beam(index, length):
                angle = self.heading - 2 + 0.1 * index
                return field.nearest(self.x + length * pf.cos(angle), self.y + length * pf.sin(angle))

            return {"scan": pf.LogLikelihood(self.scan.sum(beam))}

    return Scanner


MAPS = np.random.default_rng(0).integers(8, size=(2, 30, 22))
LEVELS = MAPS / 10 - 0.7
LOADABLE = scanner(LEVELS[0], loadable="field")
SCANS = [{f"scan{i}": z for i, z in enumerate(row) if z < 7} for row in np.random.default_rng(1).uniform(0, 8, (4, 40))]


def estimates(golden):
    return [golden.step_packet(golden.design.encode(row)) for row in SCANS]


@pytest.mark.parametrize(("terms", "rounds", "slots"), [(3, 14, 3), (21, 2, 20), (40, 1, 40)])
def test_terms_change_the_period_and_no_bit_and_only_a_terms_own_work_is_copied(terms, rounds, slots):
    one, several = (pf.Design(LOADABLE, particles=64, lanes=1, terms=count) for count in (1, terms))
    assert estimates(GoldenFilter(several)) == estimates(GoldenFilter(one))
    assert (several.datapath.interval, several.datapath.slots) == (rounds, slots)

    def work(design):
        return Counter(op.kind for op in design.datapath.weight.slots if op.by_particle and op.by_term)

    def once(design):
        """Before the sum, which is where the parts that all terms have alike lie."""
        first_read = min(op.number for op in design.datapath.weight_at_once.slots if op.kind == "cell")
        return [op.kind for op in design.datapath.weight.slots if not op.by_term and op.number < first_read]

    assert [work(several)[kind] for kind in ("cell", "look_up")] == [slots, slots]
    assert work(several)["multiply"] <= 2 * slots
    assert Counter(once(several))["add"] == Counter(once(one))["add"] > 0
    program = several.datapath.weight
    readers = Counter((arg, slot.stage) for op, slot in program.slots.items() for arg in op.args if arg.by_particle)
    assert max(readers.values()) <= 4, "no register drives more than a group of slots"
    (arrival,) = several.datapath.arrivals.values()
    assert [op.kind for op in arrival.slots].count("clip") == 1


@pytest.mark.parametrize("table", [{}, {"outside": -0.5}], ids=str)
def test_weights_are_those_of_a_plain_numpy_read_unless_a_beam_ends_near_a_cells_edge(table):
    design = pf.Design(scanner(LEVELS[1], beams=3, **table), particles=16, lanes=1)
    kernel, lengths = GoldenKernel(design), np.array([[0.3], [3.0], [7.5]])
    kernel.begin(design.encode({f"scan{index}": length for index, (length,) in enumerate(lengths)}))
    children, log_weights = kernel.propose(any_states(design, np.random.default_rng(0), (1, 4000)))
    x, y, heading = SideBySide(design).real_states(children)
    angles = heading - 2 + 0.1 * np.arange(3)[:, None]
    places = np.array([(x + lengths * np.cos(angles) + 7.5) * 2, (y + lengths * np.sin(angles) + 5.5) * 2])
    rows, columns = np.floor(places).astype(int)
    terms = LEVELS[1][rows.clip(0, 29), columns.clip(0, 21)]
    beyond = (rows != rows.clip(0, 29)) | (columns != columns.clip(0, 21))
    wanted = np.where(beyond, table.get("outside", terms), terms).sum(axis=0)
    clear = (np.abs(places - np.rint(places)) > 1 / 8).all(axis=(0, 1))
    found = (log_weights[0] / 64 + kernel.log_offset / 2**16) * np.log(2)
    assert clear.sum() > 400 and beyond[:, clear].any()
    assert found[clear] == pytest.approx(wanted[clear], abs=0.02)


@pytest.mark.parametrize("built_with", [LEVELS[0], np.zeros((30, 22))], ids=["another map", "a blank"])
def test_a_loaded_table_gives_the_estimates_of_a_core_built_with_it(built_with):
    designs = [
        pf.Design(scanner(cells, loadable="field"), particles=64, lanes=1, control="axi-lite")
        for cells in (built_with, LEVELS[1])
    ]
    loaded, built = map(GoldenFilter, designs)
    loaded.kernel.load("field", 0, MAPS[1])
    assert estimates(loaded) == estimates(built) != estimates(GoldenFilter(designs[0]))
    shapes = [[(op.kind, op.low, op.high, slot) for op, slot in each.datapath.weight.slots.items()] for each in designs]
    assert shapes[0] == shapes[1]


def test_a_histogram_refuses_several_terms():
    with pytest.raises(pf.PfgenError, match=r"histogram counts .* Leave --terms out"):
        pf.Design("colour_tracker", terms=2).datapath  # noqa: B018


def test_an_update_cannot_read_a_loadable_table():
    class Output(Spread):
        height = pf.FilterValue(0, 3)

        def update(self):
            return {"height": pf.Table([0, 1, 3], bits=2, levels=(0, 3), loadable="heights")[self.x]}

    with pytest.raises(pf.PfgenError, match=r"test_terms.py:\d+: height reads a loadable table"):
        pf.Design(Output).datapath  # noqa: B018


@pytest.mark.parametrize(("resolution", "thresholds"), [(1, [0.5, 0.7, 1, 1.2, 2]), (0.1, [0.3, 0.31, 0.35, 1.7])])
def test_a_reading_in_steps_is_compared_with_a_constant_exactly(resolution, thresholds):
    tests = [(compare, limit) for compare in (operator.gt, operator.ge, operator.eq) for limit in thresholds]

    class Gates(pf.Model):
        x = pf.State(0, 1, count=len(tests))
        level = pf.Input(0, 2, resolution=resolution)
        y = pf.Observation(0, 1)

        def start(self):
            return {"x": [0] * len(tests)}

        def move(self):
            return {"x": [pf.where(compare(self.level, limit), 0.5, 0) for compare, limit in tests]}

        def observe(self):
            return {"y": pf.Normal(self.x[0], 1)}

    golden = GoldenFilter(pf.Design(Gates, particles=16, lanes=1, outputs="mean"))
    for level in np.round(np.arange(0, 2.01, resolution), 1):
        found = golden.step({"level": level})
        assert [found[f"x{n}"] > 0.25 for n in range(len(tests))] == [test(level, limit) for test, limit in tests]
