// Linear programs over a polytope inside the cube [-1, 1]^n, by the dual simplex method.
//
// A page cannot hold a projection for every pair of hundreds of states, so it projects on demand.
// Every constraint has two sides, the second implied by the cube, so any basis is a valid start for
// any objective and each solve continues from the last. The bound is read from the multipliers and
// their residual, so it encloses the polytope even if the solve stops short.

const FEASIBLE = 1e-11;

function sparseDot({ states, weights }, vector) {
  let sum = 0;
  for (let k = 0; k < states.length; k++) sum += weights[k] * vector[states[k]];
  return sum;
}

function addScaled(target, factor, vector) {
  if (factor !== 0) for (let k = 0; k < target.length; k++) target[k] += factor * vector[k];
}

class Simplex {
  // Each row is {states, weights, upper}, and the sizes of its weights sum to 1.
  constructor(dimension, rows) {
    this.axes = Array.from({ length: dimension }, (_, k) => ({ states: [k], weights: [1], upper: 1 }));
    this.rows = [...this.axes, ...rows];
    this.restart();
  }

  // `edge` is the column of the basis's inverse that belongs to `row`.
  restart() {
    this.basis = this.axes.map((row, k) => {
      const edge = new Float64Array(this.axes.length);
      edge[k] = 1;
      return { row, edge, side: 1, multiplier: 0 };
    });
  }

  // {bound, point} for the greatest value of `objective`, or null if the polytope is empty.
  maximise(objective) {
    // Distinct tiny weights on all states break the ties on which the method could cycle.
    const tilted = objective.map((weight, k) => weight + 1e-10 * (1 + ((k * 0.6180339887) % 1)));
    const answer = this.solve(tilted, objective);
    if (answer && answer.residual < 1e-6) return answer;
    this.restart();
    return this.solve(tilted, objective);
  }

  solve(tilted, objective) {
    const dense = { states: tilted.map((_, k) => k), weights: tilted };
    for (const member of this.basis) {
      member.multiplier = sparseDot(dense, member.edge);
      member.side = member.multiplier < 0 ? -1 : 1;
    }
    const point = new Float64Array(tilted.length);
    for (let pivots = 0; pivots < 50 * this.rows.length; pivots++) {
      point.fill(0);
      for (const { row, edge, side } of this.basis) addScaled(point, side > 0 ? row.upper : -1, edge);
      const violated = this.mostViolated(point);
      if (!violated) break;
      if (!this.pivot(violated)) return null;
    }
    const rest = Float64Array.from(objective);
    let bound = 0;
    for (const { row, multiplier } of this.basis) {
      bound += multiplier * (multiplier > 0 ? row.upper : -1);
      row.states.forEach((state, k) => (rest[state] -= multiplier * row.weights[k]));
    }
    const residual = rest.reduce((sum, value) => sum + Math.abs(value), 0);
    return { bound: bound + residual, point, residual };
  }

  mostViolated(point) {
    const active = new Set(this.basis.map((member) => member.row));
    let worst = null;
    let most = FEASIBLE;
    for (const row of this.rows) {
      const value = sparseDot(row, point);
      const excess = Math.max(value - row.upper, -1 - value);
      if (excess > most && !active.has(row)) [worst, most] = [{ row, side: value > row.upper ? 1 : -1 }, excess];
    }
    return worst;
  }

  // Brings `row` into the basis in place of the member whose multiplier first reaches zero.
  pivot({ row, side }) {
    const shares = this.basis.map((member) => sparseDot(row, member.edge));
    let leaving = -1;
    let least = Infinity;
    this.basis.forEach((member, k) => {
      const share = side * member.side * shares[k];
      // The added constant favours a large pivot among ratios that differ only by rounding.
      const ratio = (Math.max(member.side * member.multiplier, 0) + 1e-14) / share;
      if (share > FEASIBLE && ratio < least) [leaving, least] = [k, ratio];
    });
    if (leaving < 0) return false;
    const edge = this.basis[leaving].edge.map((value) => value / shares[leaving]);
    const multiplier = this.basis[leaving].multiplier / shares[leaving];
    this.basis.forEach((member, k) => {
      addScaled(member.edge, -shares[k], edge);
      member.multiplier -= shares[k] * multiplier;
    });
    this.basis[leaving] = { row, edge, side, multiplier };
    return true;
  }
}

