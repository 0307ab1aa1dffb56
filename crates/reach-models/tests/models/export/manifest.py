"""The list of what each fixture must give, which `../exporters.rs` reads.

Each script beside this one writes its files, and its list, to the folder that is its argument:

    python from_pytorch.py ../fixtures
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(sys.argv[1])
SAMPLES = 3


class Manifest:
    """Entries with the framework's own outputs, or with a part of the error that is due."""

    def __init__(self, name: str) -> None:
        self.path = FOLDER / f"{name}.json"
        self.entries: list[dict[str, Any]] = []

    def expect(self, file: str, run: Callable[[Any], Any], shape: tuple[int, ...], **options: str) -> None:
        points = np.random.default_rng(0).integers(-24, 25, (SAMPLES, *shape)).astype(np.float32) / 8
        samples = [
            {"x": x.ravel().tolist(), "y": [float(f"{y:.7g}") for y in np.asarray(run(x)).ravel()]}
            for x in points
        ]
        self.entries.append({"file": file, **options, "samples": samples})

    def refuse(self, file: str, error: str, **options: str) -> None:
        self.entries.append({"file": file, **options, "error": error})

    def save(self) -> None:
        lines = ",\n".join(json.dumps(entry, separators=(",", ":")) for entry in self.entries)
        self.path.write_text(f"[\n{lines}\n]\n")
