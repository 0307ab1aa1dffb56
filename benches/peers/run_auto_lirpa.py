"""Times auto_LiRPA on the directions and tolerance of a result file, and prints what it found as JSON.

Reading files, building graphs and a first warm-up pass are not timed.
"""

import argparse
import json
import statistics
import sys
import time
from pathlib import Path

import numpy as np
import torch

from crown import Crown
from problem import read_facets, read_loop
from search import Search

MOST_REPEATS = 7
REPEAT_SECONDS = 10.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path)
    parser.add_argument("result", type=Path)
    parser.add_argument("--tree", choices=["each-step", "all-steps"], required=True)
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--cap", type=float, required=True, help="the seconds after which no batch starts")
    options = parser.parse_args()

    # auto_LiRPA walks its graph recursively.
    sys.setrecursionlimit(100_000)
    loop, facets = read_loop(options.problem), read_facets(options.result)
    steps = range(1, facets.steps[-1] + 1)
    spans = [(step if options.tree == "each-step" else 1, step) for step in steps]
    graphs = {span: Crown(loop, *span) for span in spans}

    def solve(cap: float) -> tuple[float, Search]:
        start = time.perf_counter()
        search = Search(loop, facets, graphs)
        for first, last in spans if options.tree == "each-step" else spans[-1:]:
            search.solve(first, last, start + cap)
        return time.perf_counter() - start, search

    def repeat(threads: int) -> tuple[float, Search]:
        torch.set_num_threads(threads)
        solve(min(1.0, options.cap))
        times: list[float] = []
        while True:
            seconds, search = solve(options.cap)
            if not search.finished.all():
                return seconds, search
            times.append(seconds)
            if len(times) == MOST_REPEATS or sum(times) > REPEAT_SECONDS:
                return statistics.median(times), search

    seconds, search = repeat(options.threads)
    if options.threads > 1 and search.finished.all():
        # Threads cost more than they give on small tensors.
        alone, other = repeat(1)
        if other.finished.all() and alone < seconds:
            seconds, search = alone, other
    report = {
        "seconds": seconds,
        "steps_finished": sum(bool(search.finished[facets.steps == step].all()) for step in steps),
        "offsets": [float(offset) if np.isfinite(offset) else None for offset in search.offsets()],
        "attained": search.attained.tolist(),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
