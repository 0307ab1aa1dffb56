// One state's bounds over time.

class Timeline {
  constructor(state, selectStep) {
    this.state = state;
    this.caption = html("span", { class: "note" });
    this.root = svg("svg", { class: "chart", role: "img", "aria-label": `${scene.names[state]} over time` });
    const heading = html("figcaption", {}, html("strong", {}, scene.names[state]), this.caption);
    this.node = html("figure", {}, heading, this.root);
    this.root.onclick = (event) => {
      const share = (event.clientX - this.root.getBoundingClientRect().left - this.chart.left) / this.chart.size[0];
      selectStep(Math.round(fromUnit(2 * share - 1, this.chart.view[0]) / scene.axis.stride));
    };
    const outlined = scene.regions.filter((region) => region.span).map((region) => this.outlined(region));
    this.regions = outlined.filter(Boolean);
  }

  // The values that `region` allows this state over its window, with their `edges`, if there is something to draw.
  outlined(region) {
    const { state } = this;
    // The shadow of an obstacle that limits other states too would look like a collision.
    const limitsOthers = region.states.some((other) => other !== state);
    if (limitsOthers && (region.kind === "obstacle" || region.curve)) return null;
    if (region.curve) {
      if (region.states.length === 0) return null;
      const slice = Slice.decisive(region, [region.curve.time, state]);
      const nearby = nearbyOf(state);
      const heights = slice.outlines([region.span, nearby], [300, 900]).flat().map(([, value]) => value);
      const edges = heights.filter((value) => isWithin(value, nearby));
      const polygons = ({ view, size }) => slice.outlines([region.span, padded(view[1], 0.02)], size);
      return edges.length > 0 && { region, edges, polygons, caveat: slice.caveat };
    }
    const box = regionBox([state]);
    const support = supportOf(region, box, [state]);
    const [below, above] = [support([-1]), support([1])];
    if (!below || !above || Math.min(below.bound, above.bound) > 1 - 1e-4) return null;
    const edges = [-below.bound, above.bound].map((value) => fromUnit(value, box[state]));
    return { region, edges, polygons: () => [rectangle(region.span, edges)], caveat: "" };
  }

  draw() {
    const { state } = this;
    const { extent, label, inSeconds } = scene.axis;
    const view = [extent, windowOf(state, this.regions.flatMap(({ edges }) => edges))];
    const chart = (this.chart = new Chart(this.root, view, { labels: [label], wholeTicks: !inSeconds }));
    for (const { region, polygons, caveat } of this.regions) {
      const title = svg("title", {}, `${region.name} (${region.period}${caveat})`);
      chart.polygon(region.kind, ...polygons(chart)).append(title);
    }
    const overTime = (path) => path.map((point, step) => [placeOf(step), point[state]]);
    chart.lines("trajectory", scene.trajectories.map(overTime));
    const [lower, upper] = ["lower", "upper"].map((side) => overTime(scene.sets.map((set) => set[side])));
    const periods = scene.sets.flatMap(({ between }, step) =>
      between ? [rectangle([placeOf(step - 1), placeOf(step)], boundsOf(between, state))] : []);
    if (periods.length > 0) chart.polygon("between", ...periods);
    // The band only guides the eye, so it gives way to bounds that hold between the samples.
    if (periods.length === 0) chart.polygon("band", [...lower, ...[...upper].reverse()]);
    if (chart.size[0] > 6 * scene.horizon) chart.lines("bars", lower.map((point, step) => [point, upper[step]]));
    // A set that is reached after the horizon is shown at its end.
    for (const set of scene.invariants) {
      const span = [Math.min(placeOf(set.entry), placeOf(scene.horizon)), extent[1]];
      const title = svg("title", {}, `Invariant set, reached at step ${set.entry}`);
      chart.polygon("invariant", rectangle(span, boundsOf(set, state))).append(title);
    }
    if (scene.counterexample) {
      drawCounterexample(chart, (place, point) => [place, point[state]], scene.counterexample.step);
    }
    this.cursor = chart.add("cursor", "");
  }

  show(step) {
    this.cursor.setAttribute("d", this.chart.trace(this.chart.view[1].map((value) => [placeOf(step), value])));
    const set = scene.sets[step];
    this.caption.textContent = set ? intervalText(boundsOf(set, this.state)) : "";
  }
}

