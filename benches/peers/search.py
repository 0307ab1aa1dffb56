"""Best-first branch and bound on the initial box, around auto_LiRPA's bounds."""

import heapq
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from crown import Bounds, Crown
from problem import Facets, Floats, Indices, Loop, Mask

BATCH = 256
# Below this many boxes a pass costs about as much as for one, so the boxes are cut more than once.
FREE_BOXES = 64


@dataclass(order=True)
class Cell:
    """A box, with what its parent's pass left open."""

    priority: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    facets: Indices = field(compare=False)
    bounds: Floats = field(compare=False)
    ranges: Floats = field(compare=False)


class Search:
    """Finds the offsets of a problem. `graphs` holds the bounds for a first and a last step."""

    def __init__(self, loop: Loop, facets: Facets, graphs: Mapping[tuple[int, int], Crown]) -> None:
        self._loop, self._facets, self._graphs = loop, facets, graphs
        self.attained = np.full(len(facets.steps), -np.inf)
        self.finished = np.zeros(len(facets.steps), bool)
        self._simulate((loop.lower + loop.upper)[None] / 2, facets.steps[-1])

    def offsets(self) -> Floats:
        """What was proved: a box is dropped only where it cannot exceed these."""
        return np.where(self.finished, self.attained + self._facets.tolerance, np.inf)

    def solve(self, first: int, last: int, deadline: float) -> None:
        """Grows one tree for all facets from the step `first` to `last`, or stops at the deadline."""
        loop, steps = self._loop, self._facets.steps
        facets = np.flatnonzero((first <= steps) & (steps <= last))
        unknown = np.full(last * sum(len(bias) for _, bias in loop.hidden), np.inf, np.float32)
        bounds = np.full(len(facets), np.inf)
        queue = [Cell(0.0, loop.lower, loop.upper, facets, bounds, np.stack([-unknown, unknown]))]
        while queue and time.perf_counter() < deadline:
            if batch := self._take(queue):
                for cell in self._expand(batch, first, len(queue)):
                    heapq.heappush(queue, cell)
        self.finished[facets] = True
        for cell in queue:
            self.finished[self._still_open(cell)] = False

    def _still_open(self, cell: Cell) -> Indices:
        facets: Indices = cell.facets[cell.bounds > self.attained[cell.facets] + self._facets.tolerance]
        return facets

    def _take(self, queue: list[Cell]) -> list[Cell]:
        batch: list[Cell] = []
        while queue and len(batch) < BATCH:
            cell = heapq.heappop(queue)
            cell.facets = self._still_open(cell)
            if len(cell.facets):
                batch.append(cell)
        return batch

    def _expand(self, batch: list[Cell], first: int, waiting: int) -> list[Cell]:
        """Bounds the boxes, and returns the children of those that stay open."""
        lower, upper = np.array([cell.lower for cell in batch]), np.array([cell.upper for cell in batch])
        ranges = np.array([cell.ranges for cell in batch])
        # Each box is asked for its own facets only; -1 pads the rows to one length.
        facets = np.full((len(batch), max(len(cell.facets) for cell in batch)), -1)
        for row, cell in zip(facets, batch, strict=True):
            row[: len(cell.facets)] = cell.facets
        last = int(self._facets.steps[facets.max()])
        found = self._graphs[first, last].bound(lower, upper, self._directions(facets, first, last), ranges)
        ranges[:, :, : found.ranges.shape[2]] = found.ranges

        bounds = np.where(facets >= 0, found.upper, -np.inf)
        if np.isnan(bounds).any():
            raise SystemExit("auto_LiRPA returned a bound that is not a number")
        self._try_corners(lower, upper, facets, bounds, found.slopes)
        excess = bounds - self.attained[facets] - self._facets.tolerance
        is_open = excess > 0
        kept = np.flatnonzero(is_open.any(axis=1))
        if not len(kept):
            return []

        blame = _blame(self._loop, found, last)
        lower, upper = _shrink(lower, upper, found.slopes, excess, is_open)
        cuts = max(1, int(np.log2(FREE_BOXES / (len(kept) + waiting))))
        priority = -excess.max(axis=1)
        left = {
            row: (facets[row, is_open[row]], bounds[row, is_open[row]], ranges[row].copy()) for row in kept
        }
        return [
            Cell(float(priority[row]), low, high, *left[row])
            for row, low, high in zip(*_cut(kept, lower[kept], upper[kept], blame[kept], cuts), strict=True)
        ]

    def _directions(self, facets: Indices, first: int, last: int) -> Floats:
        """Each facet's normal, at its step's place among the graph's outputs."""
        normals = self._facets.normals
        directions = np.zeros((*facets.shape, last - first + 1, normals.shape[1]), np.float32)
        rows, columns = np.nonzero(facets >= 0)
        asked = facets[rows, columns]
        directions[rows, columns, self._facets.steps[asked] - first] = normals[asked]
        return directions.reshape(*facets.shape, -1)

    def _try_corners(
        self, lower: Floats, upper: Floats, facets: Indices, bounds: Floats, slopes: Floats
    ) -> None:
        """Simulates the corners that maximise the most promising bounds: each box's and each facet's."""
        highest = np.full(len(self.attained), -np.inf)
        np.maximum.at(highest, facets, bounds)
        lead = bounds - self.attained[facets]
        chosen = (lead > 0) & ((bounds == highest[facets]) | (lead == lead.max(axis=1, keepdims=True)))
        rows, columns = np.nonzero(chosen)
        if len(rows):
            corners = np.where(slopes[rows, columns] > 0, upper[rows], lower[rows])
            self._simulate(np.unique(corners, axis=0), self._facets.steps[facets.max()])

    def _simulate(self, states: Floats, last: int) -> None:
        """Offers the trajectories from the rows of `states` to every facet up to the step `last`."""
        steps = self._facets.steps
        for step in range(1, last + 1):
            states = self._loop.step(states)
            span = slice(*np.searchsorted(steps, [step, step + 1]))
            reached = (states @ self._facets.normals[span].T).max(axis=0)
            self.attained[span] = np.maximum(self.attained[span], reached)


def _blame(loop: Loop, found: Bounds, steps: int) -> Floats:
    """For each box and axis, the relaxation error that a unit of its width causes."""
    low, high = np.minimum(found.ranges[:, 0], 0), np.maximum(found.ranges[:, 1], 0)
    chord = high / np.maximum(high - low, 1e-30)
    # A neuron's error is its chord's height over zero, which grows with the width of its range.
    weight = found.influence * chord * (1 - chord)
    boxes, size, start = len(low), len(loop.a), 0
    blame = np.zeros((boxes, size), np.float32)
    state: Floats = np.tile(np.eye(size, dtype=np.float32), (boxes, 1, 1))
    for _ in range(steps):
        gradient = state
        for matrix, bias in loop.hidden:
            layer = slice(start, start := start + len(bias))
            gradient = _apply(matrix, gradient)
            blame += np.einsum("bij,bj->bi", np.abs(gradient), weight[:, layer])
            gradient *= chord[:, None, layer]
        state = _apply(loop.a, state) + _apply(loop.output[0], gradient)
    return blame


def _apply(matrix: Floats, vectors: Floats) -> Floats:
    """One matrix product for all boxes, where `@` would make one for each."""
    return np.tensordot(vectors, matrix.astype(np.float32), (2, 1))


def _shrink(
    lower: Floats, upper: Floats, slopes: Floats, excess: Floats, is_open: Mask
) -> tuple[Floats, Floats]:
    """The smallest boxes outside which every linear bound is too low to matter."""
    with np.errstate(divide="ignore", invalid="ignore"):
        depth = np.where(is_open[..., None], excess[..., None] / np.abs(slopes), -np.inf)
    unlimited = np.where(is_open[..., None], np.inf, -np.inf)
    from_upper = np.where(slopes > 0, depth, unlimited).max(axis=1)
    from_lower = np.where(slopes < 0, depth, unlimited).max(axis=1)
    return np.maximum(lower, upper - from_upper), np.minimum(upper, lower + from_lower)


def _cut(
    rows: Indices, lower: Floats, upper: Floats, blame: Floats, cuts: int
) -> tuple[Indices, Floats, Floats]:
    """Halves each box `cuts` times, each time along the axis most to blame, or else the longest."""
    blame = blame + np.finfo(np.float32).tiny
    for _ in range(cuts):
        at_axis = np.arange(lower.shape[1]) == (blame * (upper - lower)).argmax(axis=1)[:, None]
        middle = (lower + upper) / 2
        lower = np.vstack([lower, np.where(at_axis, middle, lower)])
        upper = np.vstack([np.where(at_axis, middle, upper), upper])
        rows, blame = np.tile(rows, 2), np.vstack([blame, blame])
    return rows, lower, upper
