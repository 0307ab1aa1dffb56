// Regions that are given by conditions, traced in a slice by marching squares.

// At a pole or outside a domain, an operation gives NaN, and the point is not in the region.
const OPERATIONS = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => (b === 0 ? NaN : a / b),
  negate: (a) => -a,
  square: (a) => a * a,
  power: (a, b) => (a > 0 || (a === 0 && b > 0) ? a ** b : NaN),
  log: (a) => (a > 0 ? Math.log(a) : NaN),
  ...Object.fromEntries(["abs", "sin", "cos", "tan", "exp", "sqrt", "tanh", "atan"].map((name) => [name, Math[name]])),
  min: (a, b) => Math.min(a, b),
  max: (a, b) => Math.max(a, b),
};

// A cell of the grid is this many pixels wide. A part of a region that holds no node of the grid is missed.
const CELL_PIXELS = 3;
const BISECTIONS = 10;
const MOST_LISTED = 3;

// The slice of `curve` in the plane of the variables `pair`, through the values `anchor`.
class Slice {
  constructor(curve, pair, anchor) {
    Object.assign(this, { curve, pair });
    this.held = curve.variables.flatMap((variable, k) => (pair.includes(variable) ? [] : [[k, anchor[k]]]));
    this.values = Float64Array.from(curve.nodes, ([kind, a]) => (kind === "variable" ? anchor[a] : a));
    const nodeOf = (variable) =>
      curve.nodes.findIndex(([kind, k]) => kind === "variable" && curve.variables[k] === variable);
    this.inputs = pair.map(nodeOf);
    this.units = pair.map((variable) => (variable === curve.time ? scene.axis.timeUnit : 1));
    this.steps = curve.nodes.flatMap(([kind, a, b = a], node) =>
      OPERATIONS[kind] ? [{ run: OPERATIONS[kind], a, b, node }] : []);
  }

  // The slice of `region` that is shown at `step`, or at the nearest step of its window.
  static at(region, pair, step) {
    const { anchors } = region.curve;
    return new Slice(region.curve, pair, anchors[Math.min(Math.max(step - region.steps[0], 0), anchors.length - 1)]);
  }

  // The slice that tells most of the verdict.
  static decisive({ curve }, pair) {
    return new Slice(curve, pair, curve.anchors[curve.decisive]);
  }

  // "; slice at v = 1.5, t = 2", or nothing if the conditions read only the variables that are shown.
  get caveat() {
    const held = this.held.map(([k, value]) => `${this.curve.names[k]} = ${withMinus(String(+value.toPrecision(3)))}`);
    if (held.length > MOST_LISTED) held.splice(MOST_LISTED, Infinity, "…");
    return held.length > 0 ? `; slice at ${held.join(", ")}` : "";
  }

  contains(point) {
    const { values, inputs } = this;
    for (let axis = 0; axis < 2; axis++) if (inputs[axis] >= 0) values[inputs[axis]] = point[axis] * this.units[axis];
    for (const { run, a, b, node } of this.steps) values[node] = run(values[a], values[b]);
    return this.curve.slacks.every((node) => values[node] >= 0);
  }

  // The closed outlines of its part in `view`, for a picture of `size` pixels. A hole turns clockwise.
  outlines(view, size) {
    const cells = size.map((pixels) => Math.max(Math.ceil(pixels / CELL_PIXELS), 1));
    // A node beyond the grid is outside the region and lies on the view's edge, which closes every outline there.
    const along = (index, axis) =>
      fromUnit((2 * Math.min(Math.max(index, 0), cells[axis])) / cells[axis] - 1, view[axis]);
    const [xs, ys] = cells.map((count, axis) => Array.from({ length: count + 1 }, (_, index) => along(index, axis)));
    const grid = xs.map((x) => ys.map((y) => this.contains([x, y])));
    const isInside = ([i, j]) => grid[i]?.[j] === true;
    const [outlines, passed] = [[], new Set()];
    grid.forEach((column, i) => column.forEach((inside, j) => {
      if (!inside || grid[i + 1]?.[j]) return;
      const points = [];
      for (let edge = [[i, j], [i + 1, j]]; !passed.has(String(edge)); edge = nextEdge(edge, isInside)) {
        passed.add(String(edge));
        points.push(this.crossing(...edge.map((node) => node.map(along))));
      }
      if (points.length > 0) outlines.push(points);
    }));
    return outlines;
  }

  crossing(inner, outer) {
    for (let k = 0; k < BISECTIONS; k++) {
      const middle = inner.map((value, axis) => value / 2 + outer[axis] / 2);
      if (this.contains(middle)) inner = middle;
      else outer = middle;
    }
    return inner;
  }
}

// An edge joins a node in the region to a neighbour outside. This is the next one, with the region on the left.
function nextEdge([inner, outer], isInside) {
  const ahead = ([i, j]) => [i - (outer[1] - inner[1]), j + (outer[0] - inner[0])];
  if (isInside(ahead(outer))) return [ahead(outer), outer];
  return isInside(ahead(inner)) ? [ahead(inner), ahead(outer)] : [inner, ahead(inner)];
}

const isWithin = (value, interval) => Math.abs(value - fromUnit(0, interval)) < 0.4999 * (interval[1] - interval[0]);

// The points of an outline that come from the region's own boundary, not from cutting it to `view`.
const ownPoints = (outline, view) =>
  outline.filter((point) => point.every((value, axis) => isWithin(value, view[axis])));

// All of the closed curves, and of those that leave `view` only the one point nearest to the middle.
function pointsToShow(outlines, view) {
  const isClosed = (outline) => ownPoints(outline, view).length === outline.length;
  const open = ownPoints(outlines.filter((outline) => !isClosed(outline)).flat(), view);
  const distance = (point) =>
    Math.hypot(...point.map((value, axis) => (value - fromUnit(0, view[axis])) / (view[axis][1] - view[axis][0])));
  return outlines.filter(isClosed).flat().concat(open.sort((p, q) => distance(p) - distance(q)).slice(0, 1));
}
