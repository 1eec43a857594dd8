"""Reruns the experiments of the five papers, and writes docs/results/claims.md: `./run bench claims [PAPER ...]`."""

import argparse
import sys
from pathlib import Path

import pfgen
from pfgen.cli.console import reporting
from pfgen.studies.jobs.runner import Runner
from pfgen.support.files import write_file
from published import disturbance, iimh, imh, network, page, split
from published.bench import Bench
from support.choices import chosen

PAGE = Path(__file__).parents[1] / "docs" / "results" / "claims.md"
PAPERS = {"imh": imh, "iimh": iimh, "network": network, "split": split, "disturbance": disturbance}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"{', '.join(PAPERS)} (default: all)")
    parser.add_argument("--effort", type=float, default=1, help="multiplies the number of runs")
    parser.add_argument("--workers", type=int, help="cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster to use instead")
    parser.add_argument("--page", type=Path, default=PAGE, help="the file to write")
    arguments = parser.parse_args()
    names = chosen(parser, arguments.papers, PAPERS, "papers")

    titles = [paper.TITLE for paper in PAPERS.values()]
    sections = page.sections_of(arguments.page.read_text("utf-8")) if arguments.page.exists() else {}
    with reporting(), Runner(arguments.workers, arguments.scheduler) as runner:
        for paper in (PAPERS[name] for name in names):
            claims = []
            for claim in paper.claims(Bench(runner, arguments.effort)):
                print(f"{paper.TITLE}: {claim.statement}: {claim.verdict}", flush=True)
                claims.append(claim)
            sections[paper.TITLE] = page.section(paper.TITLE, paper.SOURCE, claims)
            write_file(arguments.page, page.page({title: sections[title] for title in titles if title in sections}))


if __name__ == "__main__":
    try:
        main()
    except pfgen.PfgenError as error:
        sys.exit(str(error))
