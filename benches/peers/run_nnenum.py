"""Answers one VNN-LIB query with nnenum, and prints the answer in the standard's words.

The settings are nnenum's own for small networks, which its ACAS Xu and VNN-COMP scripts use too.
"""

import argparse
import multiprocessing
import os
import signal
import sys
import tempfile
from pathlib import Path
from types import FrameType

from nnenum import nnenum
from nnenum.settings import Settings

ANSWERS = {"holds": "unsat", "violated": "sat", "timeout": "timed-out"}
GRACE_SECONDS = 5.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network")
    parser.add_argument("query")
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--cap", type=float, required=True, help="the time limit in seconds")
    options = parser.parse_args()

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, options.cap + GRACE_SECONDS)
    Settings.PRINT_OUTPUT = False
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        arguments = [options.network, options.query, options.cap, answer, options.threads, "control"]
        sys.argv[1:] = map(str, arguments)
        nnenum.main()
        # Python drops its handlers as it shuts down, and the alarm would then kill a finished run.
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(ANSWERS[answer.read_text()])


def give_up(_signal: int, _frame: FrameType | None) -> None:
    """Ends a run that has overlooked its own time limit, with its workers."""
    for worker in multiprocessing.active_children():
        worker.kill()
    print(ANSWERS["timeout"], flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
