"""Each hardware scheme's KS distance to the Kalman posterior, in float and in golden: `./run bench ks [SCHEME ...]`.

It ends with status 1 if a mean is more than 15% above its figure in `EXPECTED`. A biased scheme may not
be 15% below it either, because that would be some other scheme than the paper's.
A full run rewrites docs/guide/schemes.md.
"""

import argparse
import sys

import pfgen
from pfgen.cli.console import reporting
from pfgen.engines.registry import SOFTWARE_ENGINES
from pfgen.studies.accuracy import measure
from pfgen.studies.jobs.runner import Runner
from pfgen.studies.logs import draw_logs
from pfgen.support.text_table import TextTable
from published.bench import AR1, SLOW, WALK
from support.choices import chosen
from support.performance_page import PAGE, write_part

TOLERANCE = 0.15
RUNS = 200
MODELS = {"walk": (WALK, 50), "ar1": (AR1, 100), "slow": (SLOW, 100)}
EXPECTED = {
    ("systematic", 1): (0.059, 0.042, 0.036),
    ("systematic", 4): (0.060, 0.042, 0.037),
    ("systematic", 16): (0.061, 0.042, 0.037),
    ("imh", 1): (0.083, 0.056, 0.056),
    ("imh", 4): (0.082, 0.055, 0.055),
    ("iimh", 1): (0.084, 0.066, 0.120),
    ("iimh", 4): (0.086, 0.066, 0.117),
    ("network:rule=greedy", 4): (0.185, 0.236, 0.422),
    ("network:rule=stochastic", 4): (0.227, 0.124, 0.085),
    ("network:rule=weighted", 4): (0.130, 0.054, 0.050),
    ("split", 1): (0.065, 0.049, 0.053),
    ("disturbance:children=2", 1): (0.438, 0.086, 0.331),
    ("disturbance:children=4", 1): (0.088, 0.250, 0.471),
    ("disturbance:keep=systematic", 1): (0.033, 0.030, 0.039),
}
"""By scheme and lanes, at 1,024 particles, for each of `MODELS`."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="*", metavar="SCHEME", help="names without options (default: all)")
    parser.add_argument("--runs", type=int, default=RUNS, help="a mean of only 20 can be 15%% off")
    parser.add_argument("--workers", type=int, help="cores to use (default: all)")
    arguments = parser.parse_args()
    known = dict.fromkeys(scheme.partition(":")[0] for scheme, _ in EXPECTED)
    names = chosen(parser, arguments.schemes, known, "schemes")
    cases = [case for case in EXPECTED if case[0].partition(":")[0] in names]

    means, missed = {}, []
    with reporting(), Runner(arguments.workers) as runner:
        for column, (name, (parameters, steps)) in enumerate(MODELS.items()):
            base = pfgen.Design("linear", parameters=parameters)
            logs = draw_logs(base, arguments.runs, steps)
            designs = [base.replace(scheme=scheme, lanes=lanes) for scheme, lanes in cases]
            for engine in SOFTWARE_ENGINES:
                results = measure(runner, [(design, logs) for design in designs], engine)
                for case, design, found in zip(cases, designs, results, strict=True):
                    means[case, name, engine] = found.ks.mean()
                    excess = found.ks.mean() / EXPECTED[case][column] - 1
                    if (abs(excess) if design.scheme.bias_kind() == "biased" else excess) > TOLERANCE:
                        missed.append(f"MISSED: {case[0]}, {case[1]} lanes, {name}, {engine}: {excess:+.0%}")
    rows = [
        [f"`{case[0]}`", str(case[1]), *(f"{means[case, name, 'golden']:.3f}" for name in MODELS)] for case in cases
    ]
    table = TextTable(["Scheme", "Lanes", *MODELS], rows).markdown()
    gap = max(abs(means[case, name, "golden"] - means[case, name, "float"]) for case in cases for name in MODELS)
    remark = f"These are golden's. Float's differ by at most {gap:.3f}."
    print(table, remark, *missed, sep="\n")
    if len(cases) == len(EXPECTED) and arguments.runs == RUNS:
        write_part("ks", table, remark, page=PAGE.parents[1] / "guide" / "schemes.md")
    return int(bool(missed))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except pfgen.PfgenError as error:
        sys.exit(str(error))
