// The scene, and its sets as polygons. A polygon is a list of [x, y]; an interval is [lower, upper].

const scene = JSON.parse(document.getElementById("scene").textContent);
const paths = [...scene.trajectories, ...(scene.counterexample ? [scene.counterexample.states] : [])];

const appliesAt = (region, step) => region.steps[0] <= step && step <= region.steps[1];
const placeOf = (step) => step * scene.axis.stride;
const timeText = (step) => String(+placeOf(step).toPrecision(12));
const boundsOf = (set, state) => [set.lower[state], set.upper[state]];
const rectangle = ([left, right], [low, high]) => [[left, low], [right, low], [right, high], [left, high]];
const fromUnit = (value, [lower, upper]) => lower / 2 + upper / 2 + (upper / 2 - lower / 2) * value;

function extentOf(values) {
  // Lengths must not overflow, even after padding.
  const finite = (value) => Math.min(Math.max(value, -1e305), 1e305);
  const lower = values.reduce((a, b) => Math.min(a, b), Infinity);
  const upper = values.reduce((a, b) => Math.max(a, b), -Infinity);
  return [lower, upper].map(finite);
}

// Longer on each side by `share` of its length. A single value first becomes an interval around it.
function padded([lower, upper], share) {
  const size = Math.max(Math.abs(lower), Math.abs(upper));
  let pad = share * (upper - lower);
  if (size < 1e-290) pad = 1 + 2 * share;
  else if (upper - lower <= 1e-12 * size) pad = 0.1 * size * (1 + 2 * share);
  return [lower - pad, upper + pad];
}

// The values that the sets and paths give `state`, at one step or else at all.
function valuesOf(state, step) {
  const chosen = (list) => (step === undefined ? list : list.slice(step, step + 1));
  const sets = chosen(scene.sets).flatMap((set) => (set.between ? [set, set.between] : [set]));
  const found = scene.counterexample;
  const curve = found && step === undefined ? found.path.states : [];
  const points = [...paths.flatMap(chosen), ...curve, ...(found && step === found.step ? [found.violation.state] : [])];
  if (step === undefined) sets.push(...scene.invariants);
  return sets.flatMap((set) => boundsOf(set, state)).concat(points.map((point) => point[state]));
}

// As far as a picture grows along `state` to show a region.
const nearbyOf = (state) => padded(extentOf(valuesOf(state)), 1);

// The extent of `state`, grown to show those of the regions' `edges` that are near.
function windowOf(state, edges) {
  const extent = extentOf(valuesOf(state));
  const [lower, upper] = nearbyOf(state);
  return padded(extentOf([...extent, ...edges.filter((value) => lower < value && value < upper)]), 0.05);
}

// The part of `polygon` where a x + b y <= offset.
function clipped(polygon, [a, b], offset) {
  const kept = [];
  polygon.forEach((point, k) => {
    const next = polygon[(k + 1) % polygon.length];
    const [here, there] = [point, next].map(([x, y]) => a * x + b * y - offset);
    if (here <= 0) kept.push(point);
    if (here <= 0 !== there <= 0) {
      kept.push(point.map((value, axis) => value + (here / (here - there)) * (next[axis] - value)));
    }
  });
  return kept;
}

function convexHull(points) {
  const sorted = [...points].sort((p, q) => p[0] - q[0] || p[1] - q[1]);
  const chain = (ordered) => {
    const kept = [];
    for (const [x, y] of ordered) {
      while (kept.length > 1) {
        const [[ax, ay], [bx, by]] = kept.slice(-2);
        if ((bx - ax) * (y - ay) > (by - ay) * (x - ax)) break;
        kept.pop();
      }
      kept.push([x, y]);
    }
    return kept;
  };
  return [...chain(sorted), ...chain(sorted.reverse()).slice(1, -1)];
}

// The support function of `set` within `box` (an interval for each state) in the `shown` states, with
// the box scaled to the cube. It gives {bound, point}, or null if that part of the set is empty.
function supportOf(set, box, shown) {
  if (set.generators) return zonotopeSupport(set, box, shown);
  const rows = set.normals.map((place, face) => {
    const [states, normal] = scene.normals[place];
    const weights = normal.map((weight, k) => weight * (box[states[k]][1] / 2 - box[states[k]][0] / 2));
    const terms = normal.map((weight, k) => -weight * fromUnit(0, box[states[k]])).concat(set.offsets[face]);
    const [length, size] = [weights, terms].map((list) => list.reduce((sum, value) => sum + Math.abs(value), 0));
    // The allowance for rounding keeps a flat set from looking empty.
    const room = terms.reduce((sum, value) => sum + value) + terms.length * Number.EPSILON * size;
    return { states, weights: weights.map((weight) => weight / length), upper: room / length };
  });
  if (rows.some((row) => row.upper < -1 - FEASIBLE)) return () => null;
  const simplex = new Simplex(box.length, rows.filter((row) => row.upper < 1));
  return (direction) => {
    const answer = simplex.maximise(box.map((_, state) => direction[shown.indexOf(state)] ?? 0));
    return answer && { bound: answer.bound, point: shown.map((state) => answer.point[state]) };
  };
}

function zonotopeSupport({ center, generators }, box, shown) {
  const radii = shown.map((state) => box[state][1] / 2 - box[state][0] / 2 || 1);
  return ([a, b]) => {
    const point = shown.map((state, axis) => (center[state] - fromUnit(0, box[state])) / radii[axis]);
    for (const generator of generators) {
      const [x, y] = shown.map((state, axis) => generator[state] / radii[axis]);
      addScaled(point, a * x + b * y < 0 ? -1 : 1, [x, y]);
    }
    return { bound: a * point[0] + b * point[1], point };
  };
}

// Returns the projection on `pair` of the part of `set` in `box`, or null if that is empty. It yields
// between linear programs, so that the page can stay responsive.
function* projection(set, box, pair) {
  const PRECISION = 1e-6;
  const support = supportOf(set, box, pair);
  let polygon = rectangle([-1, 1], [-1, 1]);
  const cut = (direction) => {
    const answer = support(direction);
    if (answer && Number.isFinite(answer.bound)) polygon = clipped(polygon, direction, answer.bound + 1e-9);
    return answer;
  };
  const extremes = [[1, 0], [0, 1], [-1, 0], [0, -1]].map(cut);
  if (extremes.includes(null)) return null;
  // A chord between two known points is an edge, unless a point lies beyond it.
  const chords = extremes.map((answer, k) => [answer.point, extremes[(k + 1) % 4].point]);
  for (let solves = 0; chords.length > 0 && solves < 4000; solves++) {
    const [from, to] = chords.shift();
    const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
    if (!(length > PRECISION)) continue;
    const [a, b] = [(to[1] - from[1]) / length, (from[0] - to[0]) / length];
    const point = cut([a, b])?.point;
    if (point && a * (point[0] - from[0]) + b * (point[1] - from[1]) > PRECISION) {
      chords.push([from, point], [point, to]);
    }
    yield;
  }
  // A cut that grazes a corner leaves two vertices in its place.
  const apart = ([x, y], k) => k === 0 || Math.hypot(x - polygon[k - 1][0], y - polygon[k - 1][1]) > PRECISION;
  return polygon.filter(apart).map((point) => point.map((value, axis) => fromUnit(value, box[pair[axis]])));
}

// As far as the pictures can be moved along `state`.
const surroundingsOf = (state) => padded(extentOf(valuesOf(state)), 10);

// The box that a region is cut to: the surroundings in the `shown` states, and far out in the others.
function regionBox(shown) {
  return scene.names.map((_, state) => (shown.includes(state) ? surroundingsOf(state) : [-scene.far, scene.far]));
}

