from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import pfgen
from pfgen.golden.reference.filter import normalise
from pfgen.studies.logs import StudyLog, draw_logs
from pfgen.studies.trials import open_filter
from published.bench import Bench
from published.verdicts import Check, Claim, lower, matches, ratio_at_most

TITLE = "Split"
SOURCE = "Bi, Fung, Ho and Mao, *Parallel Resampling Particle Filter Algorithm*."

GROWTH = {"lag": 1, "start_mean": 0.1}
PARTICLES = 500
PAPERS, OURS, BOOTSTRAP = "split:weights=inherited", "split", "multinomial"
CLAIMED_RATIO = 12.52 / 18.25
REFERENCE_PARTICLES = 16_384


@dataclass(frozen=True)
class Snapshot:
    """Each scheme's particles at the log's last step, and the length of the paper's searches there."""

    design: pfgen.Design
    log: StudyLog
    number: int

    @property
    def key(self) -> str:
        return f"snapshot {self.design.identity} {self.log.key} {self.number} {REFERENCE_PARTICLES}"

    def run(self) -> dict:
        reference = self._filtered(self.log.rows, scheme="systematic", particles=REFERENCE_PARTICLES).particles()
        found = {
            scheme: _distance(self._filtered(self.log.rows, scheme=scheme).particles(), reference)
            for scheme in (PAPERS, OURS, BOOTSTRAP)
        }
        tracker = self._filtered(self.log.rows[:-1], scheme=BOOTSTRAP)
        tracker.kernel.begin(self.log.rows[-1].values)
        weights = normalise(tracker.scheme.propose().log_weights)[0]
        halves = max(_comparisons(np.sort(weights)[first::2]) for first in (0, 1))
        return found | {"whole": _comparisons(weights), "halves": halves + PARTICLES * np.log2(PARTICLES)}

    def _filtered(self, rows, **options):
        tracker = open_filter(self.design.replace(**options), "float", self.number)
        for row in rows:
            tracker.step(row.values)
        return tracker


def _distance(first, second) -> float:
    """The KS distance between two sets of weighted particles of one state."""
    states = np.concatenate([first[0][0], second[0][0]])
    _, places = np.unique(states, return_inverse=True)
    return float(abs(np.cumsum(np.bincount(places, np.concatenate([first[1], -second[1]])))).max())


def _comparisons(weights) -> float:
    """Expected, when each of a set's children scans its weights from the first."""
    return float(PARTICLES * weights @ np.arange(1, weights.size + 1))


def claims(bench: Bench) -> Iterator[Claim]:
    runs = bench.runs(300)
    cases = [(scheme, PARTICLES) for scheme in (PAPERS, OURS, BOOTSTRAP)]
    papers, ours, bootstrap = bench.filter("growth", GROWTH, cases, runs, 50).values()
    yield error(*(accuracy.rmse["x"] ** 2 for accuracy in (papers, ours, bootstrap)))

    design = pfgen.Design("growth", parameters=GROWTH, particles=PARTICLES, lanes=1)
    jobs = [Snapshot(design, log, run) for run, log in enumerate(draw_logs(design, bench.runs(400), 20))]
    results = bench.runner.run(jobs, "Comparing posteriors")
    found = {name: [result[name] for result in results] for name in results[0]}
    yield Claim(
        "Its posterior at step 20 looks like the bootstrap filter's",
        f"The KS distance from the particles at step 20 to those of a filter with {REFERENCE_PARTICLES:,}, over "
        f"{len(jobs)} runs of the same model.",
        [matches("The paper's weights match `multinomial`", found[PAPERS], found[BOOTSTRAP])],
        [matches("Equal weights match `multinomial`", found[OURS], found[BOOTSTRAP])],
    )

    split, single = (found["period"] for found in bench.simulate([design.replace(scheme=OURS), design]))
    yield Claim(
        "Two half-size searches take less time than one",
        "At N = 500. The paper scans the weights from the first for each child: we count the comparisons of "
        "the longer of its two scans at step 20, plus N·log2 N for the sort. Our code and cores use binary "
        "searches, which halving shortens by only one level.",
        [
            lower("Fewer comparisons than one scan of all the weights", found["halves"], found["whole"]),
            lower(
                "Less CPU time than `multinomial`, in ms a run, on one core",
                1e3 * ours.seconds,
                1e3 * bootstrap.seconds,
            ),
            Check(
                "A shorter simulated period than one lane of `systematic`",
                f"{split:,} clocks against {single:,}",
                split < single,
            ),
        ],
    )


def error(papers, ours, bootstrap) -> Claim:
    low, high = np.percentile(bootstrap, [5, 95])
    return Claim(
        "Its mean squared error is 12.52, against the bootstrap filter's 18.25",
        f"`growth` with lag = 1, {PARTICLES} particles, {len(bootstrap)} runs of 50 steps. The paper shows one run; "
        f"single runs of `multinomial` spread from {low:.1f} to {high:.1f} (5% to 95%). Its children keep their "
        f"parents' weights, which is `{PAPERS}`.",
        [ratio_at_most(f"At most {CLAIMED_RATIO:.2f} of `multinomial`", papers, bootstrap, CLAIMED_RATIO)],
        [
            matches("The paper's weights match `multinomial`", papers, bootstrap),
            matches("Equal weights, as in our core, match `multinomial`", ours, bootstrap),
        ],
    )
