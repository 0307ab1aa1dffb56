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
from typing import TextIO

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

    # GLPK prints its warnings on standard output, where only the answer may go.
    stream = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    signal.signal(signal.SIGALRM, lambda _signal, _frame: give_up(stream))
    signal.setitimer(signal.ITIMER_REAL, options.cap + GRACE_SECONDS)
    Settings.PRINT_OUTPUT = False
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        arguments = [options.network, options.query, options.cap, answer, options.threads, "control"]
        sys.argv[1:] = map(str, arguments)
        nnenum.main()
        # Python drops its handlers as it shuts down, and the alarm would then kill a finished run.
        signal.setitimer(signal.ITIMER_REAL, 0)
        print(ANSWERS[answer.read_text()], file=stream, flush=True)


def give_up(stream: TextIO) -> None:
    """Ends a run that has overlooked its own time limit, with its workers."""
    for worker in multiprocessing.active_children():
        worker.kill()
    print(ANSWERS["timeout"], file=stream, flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
