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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path)
    parser.add_argument("result", type=Path)
    parser.add_argument("--one-tree", action="store_true", help="one search for all steps, not one each")
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--cap", type=float, required=True, help="the seconds after which no batch starts")
    parser.add_argument("--repeats", type=int, required=True, help="the most runs for one median")
    parser.add_argument("--repeat-seconds", type=float, required=True, help="the time for repeating")
    options = parser.parse_args()

    # auto_LiRPA walks its graph recursively.
    sys.setrecursionlimit(100_000)
    loop, facets = read_loop(options.problem), read_facets(options.result)
    steps = range(1, facets.steps[-1] + 1)
    spans = [(1 if options.one_tree else step, step) for step in steps]
    graphs = {span: Crown(loop, *span) for span in spans}

    def solve(cap: float) -> tuple[float, Search]:
        start = time.perf_counter()
        search = Search(loop, facets, graphs)
        for first, last in spans[-1:] if options.one_tree else spans:
            search.solve(first, last, start + cap)
        return time.perf_counter() - start, search

    def repeat(threads: int, cap: float) -> tuple[float, Search]:
        torch.set_num_threads(threads)
        solve(min(1.0, cap))
        times: list[float] = []
        while True:
            seconds, search = solve(cap)
            if not search.finished.all():
                return seconds, search
            times.append(seconds)
            if len(times) == options.repeats or sum(times) > options.repeat_seconds:
                return statistics.median(times), search

    seconds, search = repeat(options.threads, options.cap)
    if options.threads > 1 and search.finished.all():
        # Threads cost more than they give on small tensors. A long run is stopped once it has lost.
        alone, other = repeat(1, min(options.cap, seconds + 1))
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
