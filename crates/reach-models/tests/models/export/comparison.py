"""Compares `reach eval` with a framework, on the files that a generator of random models saves.

A file may be refused. It may differ from the framework only with a note that names the cause.
"""

import argparse
import json
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np

SAMPLES = 4
# The frameworks compute in float32, and reach in float64.
TOLERANCE = 1e-4
REFUSAL_STATUS = 2


class Outcome(StrEnum):
    MATCHED = "matched"
    REFUSED = "refused"
    NOTED = "differed, cause named"
    SILENT = "differed silently"
    CRASHED = "crashed"


def arguments(description: str | None) -> argparse.Namespace:
    """The command line that every generator has."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("reach", type=Path, help="the reach command")
    parser.add_argument("folder", type=Path, help="where the files go")
    parser.add_argument("--models", type=int, default=300, help="how many architectures")
    parser.add_argument("--first-seed", type=int, default=0, help="each architecture has the next seed")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    return options


class Comparison:
    """Counts the outcomes for each way of saving a model."""

    def __init__(self, reach: Path) -> None:
        self.reach = reach
        self.counts: defaultdict[str, Counter[Outcome]] = defaultdict(Counter)

    def check(
        self,
        way: str,
        file: Path,
        run: Callable[[Any], Any],
        shape: tuple[int, ...],
        causes: Iterable[str] = (),
        flags: Iterable[str] = (),
    ) -> Outcome:
        """`causes` are words for what the file cannot show; a difference needs one of them in the notes."""
        outcome, detail = self._compare([str(file), *flags], run, shape, causes)
        self.counts[way][outcome] += 1
        if outcome != Outcome.MATCHED:
            print(f"{outcome}: {file.name}: {detail.strip()}", file=sys.stderr)
        return outcome

    def finish(self) -> None:
        """Prints the counts as a table, and exits with status 1 on a silent difference or a crash."""
        total = sum(self.counts.values(), Counter[Outcome]())
        print(f"| Saved as | {' | '.join(Outcome)} |\n|{' --- |' * (len(Outcome) + 1)}")
        for way, counts in [*self.counts.items(), ("All", total)]:
            print(f"| {way} | {' | '.join(str(counts[outcome]) for outcome in Outcome)} |")
        sys.exit(total[Outcome.SILENT] + total[Outcome.CRASHED] > 0 or not total[Outcome.MATCHED])

    def _compare(
        self, model: list[str], run: Callable[[Any], Any], shape: tuple[int, ...], causes: Iterable[str]
    ) -> tuple[Outcome, str]:
        for x in np.random.default_rng(0).integers(-32, 33, (SAMPLES, *shape)).astype(np.float32) / 8:
            point = ",".join(map(str, x.ravel().tolist()))
            command = [str(self.reach), "eval", *model, f"--input={point}"]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode != 0:
                return Outcome.REFUSED if done.returncode == REFUSAL_STATUS else Outcome.CRASHED, done.stderr
            ours, theirs = np.array(json.loads(done.stdout)), np.asarray(run(x), np.float64).ravel()
            allowed = TOLERANCE * max(1.0, float(np.abs(theirs).max()))
            if ours.shape != theirs.shape or not np.all(np.abs(ours - theirs) <= allowed):
                named = any(cause in done.stderr for cause in causes)
                return Outcome.NOTED if named else Outcome.SILENT, f"{ours} for {theirs}. {done.stderr}"
        return Outcome.MATCHED, ""
