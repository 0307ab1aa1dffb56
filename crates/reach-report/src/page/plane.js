// The sets projected on a pair of states.

class Plane {
  constructor() {
    this.root = byId("plane");
    this.hiddenLayers = new Set();
    this.step = 0;
    this.followsStep = false;
    this.fitsInvariants = false;
  }

  // Starts to project on `pair`. Until a set's turn comes, its bounding box stands in, dotted.
  choose(pair) {
    this.pair = pair;
    this.outlines = [];
    this.sweeps = [];
    this.invariants = [];
    this.moved = null;
    this.limits = pair.map(surroundingsOf);
    this.shadows = scene.regions.map((region) => (region.curve ? this.curveOf(region) : this.shadowOf(region)));
    const corners = this.shadows.flatMap((shadow) => shadow.corners);
    this.whole = pair.map((state, axis) => windowOf(state, corners.map((corner) => corner[axis])));
    const names = pair.map((state) => scene.names[state]).join(" and ");
    filled(this.root, { "aria-label": `The sets in the plane of ${names}`, "aria-busy": true });
    this.writeLegend();
    clearTimeout(this.timer);
    this.advance(this.projectSets());
  }

  shadowOf(region) {
    const work = projection(region, regionBox(this.pair), this.pair);
    let progress = work.next();
    while (!progress.done) progress = work.next();
    const polygon = progress.value ?? [];
    // A shadow that reaches all four corners says nothing about these two states.
    const reaches = (corner) =>
      polygon.some((point) => point.every((value, axis) => {
        const [lower, upper] = this.limits[axis];
        return Math.abs(value - corner[axis]) <= 1e-4 * (upper - lower);
      }));
    if (rectangle(...this.limits).every(reaches)) return { region, corners: [], absence: "covers this plane" };
    return { region, corners: polygon, polygons: [polygon], absence: polygon.length > 0 ? "" : "out of range" };
  }

  // A curved region. Its polygons depend on the view and the step, so `retrace` finds them.
  curveOf(region) {
    const nearby = this.pair.map(nearbyOf);
    const outlines = Slice.decisive(region, this.pair).outlines(nearby, [600, 600]);
    return { region, corners: pointsToShow(outlines, nearby) };
  }

  retrace(shadow, chart) {
    const slice = Slice.at(shadow.region, this.pair, this.step);
    const beyond = chart.view.map((interval) => padded(interval, 0.02));
    const key = JSON.stringify([beyond, chart.size, slice.held]);
    if (key === shadow.key) return;
    const polygons = slice.outlines(beyond, chart.size);
    const hasEdge = polygons.some((polygon) => ownPoints(polygon, beyond).length > 0);
    const absence = hasEdge ? "" : polygons.length > 0 ? "covers this view" : "not in this view";
    Object.assign(shadow, { key, polygons, absence, caveat: slice.caveat });
  }

  *projectSets() {
    while (this.outlines.filter(Boolean).length < scene.sets.length) {
      const waiting = (step) => step < scene.sets.length && !this.outlines[step];
      const step = waiting(this.step) ? this.step : scene.sets.findIndex((_, step) => waiting(step));
      const set = scene.sets[step];
      if (set.between) this.sweeps[step] = yield* this.project(set.between);
      this.outlines[step] = yield* this.project(set);
      yield;
    }
    for (const set of scene.invariants) this.invariants.push(yield* this.project(set));
  }

  *project(set) {
    const polygon = yield* projection(set, scene.names.map((_, state) => boundsOf(set, state)), this.pair);
    return polygon?.length ? polygon : this.boxOf(set);
  }

  advance(work) {
    const deadline = performance.now() + 100;
    let done = false;
    while (!done && performance.now() < deadline) done = work.next().done;
    if (done) this.root.setAttribute("aria-busy", false);
    else this.timer = setTimeout(() => this.advance(work));
    this.draw();
  }

  boxOf(set) {
    return rectangle(...this.pair.map((state) => boundsOf(set, state)));
  }

  view() {
    if (this.moved) return this.moved;
    if (this.fitsInvariants) {
      return this.pair.map((state) => padded(extentOf(scene.invariants.flatMap((set) => boundsOf(set, state))), 0.5));
    }
    const values = this.followsStep ? this.pair.map((state) => valuesOf(state, this.step)) : [[]];
    return values[0].length > 0 ? values.map((list) => padded(extentOf(list), 0.15)) : this.whole;
  }

  // Scales the view by `factor`, and shifts it by `shares` of its size.
  move(factor, shares = [0, 0]) {
    this.moved = this.view().map(([lower, upper], axis) => {
      const [least, most] = this.limits[axis];
      const middle = fromUnit(2 * shares[axis], [lower, upper]);
      const finest = Math.max(1e-11 * Math.abs(middle), 1e-280);
      const radius = Math.min(Math.max((factor * (upper - lower)) / 2, finest), (most - least) / 2);
      const centre = Math.min(Math.max(middle, least + radius), most - radius);
      return [centre - radius, centre + radius];
    });
    this.draw();
  }

  writeLegend() {
    const entry = (layer, kind, text) => {
      const box = html("input", { type: "checkbox", "data-layer": layer });
      box.checked = !this.hiddenLayers.has(layer);
      box.onchange = () => {
        this.hiddenLayers[box.checked ? "delete" : "add"](layer);
        this.draw();
      };
      const d = ["trajectory", "counterexample"].includes(kind) ? "M1 7H21" : "M1 1H21V13H1Z";
      const swatch = svg("svg", { "aria-hidden": true }, svg("path", { class: kind, d }));
      return html("label", {}, box, swatch, html("span", {}, text));
    };
    const layers = [
      ["initial", "Initial set", true],
      ["outer", "Reachable sets", scene.sets.length > 1],
      ["between", "Between samples", scene.sets.some((set) => set.between)],
      ["inner", "Inner set", scene.sets.some((set) => set.inner?.length)],
      ["invariant", "Invariant sets", scene.invariants.length > 0],
      ["trajectory", "Sampled trajectories", scene.trajectories.length > 0],
      ["counterexample", "Counterexample", scene.counterexample],
    ];
    byId("legend").replaceChildren(
      ...layers.filter(([, , present]) => present).map(([kind, text]) => entry(kind, kind, text)),
      ...this.shadows.map((shadow, index) => (shadow.entry = entry(index, shadow.region.kind, ""))),
    );
  }

  describe({ region, absence, caveat = "", entry }) {
    entry.className = absence ? "absent" : "";
    entry.lastChild.textContent = `${region.name} (${absence || region.period}${caveat})`;
  }

  draw() {
    const { pair, step } = this;
    const shown = (layer) => !this.hiddenLayers.has(layer);
    const planar = (states) => states.map((point) => pair.map((state) => point[state]));
    const chart = new Chart(this.root, this.view(), { labels: pair.map((state) => scene.names[state]) });
    this.size = chart.size;

    for (const shadow of this.shadows) {
      if (shadow.region.curve) this.retrace(shadow, chart);
      this.describe(shadow);
    }
    const shadows = this.shadows.filter((shadow, index) => shown(index) && !shadow.absence);
    for (const { region, polygons } of shadows) {
      chart.polygon(`${region.kind} ${appliesAt(region, step) ? "active" : "inactive"}`, ...polygons);
    }
    if (shown("trajectory")) chart.lines("trajectory", scene.trajectories.map(planar));
    if (shown("between") && this.sweeps.length > 0) {
      chart.polygon("between", ...this.sweeps.filter(Boolean));
      if (this.sweeps[step]) chart.polygon("between period", this.sweeps[step]);
    }
    if (shown("outer")) chart.polygon("tube", ...this.outlines.slice(1).filter(Boolean));
    const height = (index) => 2 * (index === step) + (index === 0);
    const steps = [...scene.sets.keys()].sort((a, b) => height(a) - height(b));
    for (const index of steps) {
      const kind = index === 0 ? "initial" : "outer";
      if (!shown(kind)) continue;
      const outline = this.outlines[index];
      const style = [kind, index === step && "current", !outline && "pending"].filter(Boolean).join(" ");
      chart.polygon(style, outline ?? this.boxOf(scene.sets[index])).dataset.step = index;
    }
    const set = scene.sets[step];
    const sampled = planar(scene.trajectories.flatMap((path) => path.slice(step, step + 1)));
    if (set?.inner?.length && shown("inner")) chart.polygon("inner", convexHull([...planar(set.inner), ...sampled]));
    const small = set && this.ringIfSmall(chart, this.boxOf(set));
    for (const [index, set] of shown("invariant") ? scene.invariants.entries() : []) {
      chart.polygon("invariant", this.invariants[index] ?? this.boxOf(set));
      this.ringIfSmall(chart, this.boxOf(set), "invariant");
    }
    if (shown("trajectory") && !small) chart.dots("trajectory", sampled);
    if (scene.counterexample && shown("counterexample")) {
      drawCounterexample(chart, (_, point) => pair.map((state) => point[state]), step);
    }
    for (const shadow of shadows) this.writeName(chart, shadow);

    const bounds = set && pair.map((state) => `${scene.names[state]} in ${intervalText(boundsOf(set, state))}`);
    const time = scene.axis.inSeconds ? ` (${timeText(step)} s)` : "";
    byId("readout").textContent = `Step ${step}${time}: ${bounds ? bounds.join(", ") : "no set was computed"}.`;
  }

  // Rings a set that is too small to find, and tells whether it is.
  ringIfSmall(chart, box, kind = "") {
    const [[left, bottom], [right, top]] = [box[0], box[2]].map((corner) => chart.place(corner));
    const small = Math.hypot(right - left, top - bottom) < 18;
    const ring = { class: `halo ${kind}`.trim(), cx: (left + right) / 2, cy: (top + bottom) / 2, r: 14 };
    if (small) chart.marks.append(svg("circle", ring));
    return small;
  }

  // Puts a region's name at the top of its visible part.
  writeName(chart, { region, polygons }) {
    // A curve's name stands on its boundary, since its inside may be in several pieces.
    const visible = (polygon) => (region.curve ? ownPoints(polygon, chart.view) : chart.cut(polygon, 0));
    const pixels = polygons.flatMap(visible).map((point) => chart.place(point));
    if (pixels.length === 0) return;
    const [top] = extentOf(pixels.map(([, y]) => y));
    const highest = pixels.filter(([, y]) => y < top + 1).map(([x]) => x);
    const middle = region.curve
      ? highest.sort((a, b) => a - b)[highest.length >> 1]
      : fromUnit(0, extentOf(highest));
    const name = shortened(region.name, 32);
    const margin = Math.min(4 * name.length + 4, chart.size[0] / 2);
    const x = Math.min(Math.max(middle, margin), chart.size[0] - margin);
    const place = { x, y: top > 20 ? top - 6 : top + 16, "text-anchor": "middle" };
    chart.marks.append(svg("text", { class: `name ${region.kind}-name`, ...place }, name));
  }
}

// `toPoint` turns a place on the time axis and a state into a point of the chart.
function drawCounterexample(chart, toPoint, step) {
  const { states, path, violation } = scene.counterexample;
  chart.lines("counterexample", [path.states.map((state, k) => toPoint(path.places[k], state))]);
  // A curve may end at the violation, before the sample that ends its period.
  const isOnPath = step < states.length && placeOf(step - 1e-9) <= path.places.at(-1);
  chart.dots("counterexample", isOnPath ? [toPoint(placeOf(step), states[step])] : []);
  chart.dots("counterexample violation", [toPoint(violation.place, violation.state)]);
}

