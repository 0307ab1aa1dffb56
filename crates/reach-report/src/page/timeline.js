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
      selectStep(Math.round(fromUnit(2 * share - 1, this.chart.view[0])));
    };
    this.ranges = scene.regions.flatMap((region) => this.rangeOf(region));
  }

  // A list with the values that `region` allows this state, or an empty one if there is nothing to draw.
  rangeOf(region) {
    const { state } = this;
    // The shadow of an obstacle that limits other states too would look like a collision.
    const limitsOthers = region.normals.some((place) => scene.normals[place][0].some((other) => other !== state));
    if ((region.kind === "obstacle" && limitsOthers) || region.steps[0] > region.steps[1]) return [];
    const box = regionBox([state]);
    const support = supportOf(region, box, [state]);
    const [below, above] = [support([-1]), support([1])];
    if (!below || !above || Math.min(below.bound, above.bound) > 1 - 1e-4) return [];
    return [{ region, range: [-below.bound, above.bound].map((value) => fromUnit(value, box[state])) }];
  }

  draw() {
    const { state } = this;
    const view = [[-0.5, scene.horizon + 0.5], windowOf(state, this.ranges.flatMap(({ range }) => range))];
    const chart = (this.chart = new Chart(this.root, view, { labels: ["step"], wholeTicks: true }));
    for (const { region, range } of this.ranges) {
      const shape = chart.polygon(region.kind, rectangle([region.steps[0] - 0.5, region.steps[1] + 0.5], range));
      shape.append(svg("title", {}, region.name));
    }
    const overTime = (path) => path.map((point, step) => [step, point[state]]);
    chart.lines("trajectory", scene.trajectories.map(overTime));
    const [lower, upper] = ["lower", "upper"].map((side) => overTime(scene.sets.map((set) => set[side])));
    chart.polygon("band", [...lower, ...[...upper].reverse()]);
    if (chart.size[0] > 6 * scene.horizon) chart.lines("bars", lower.map((point, step) => [point, upper[step]]));
    if (scene.counterexample) {
      drawCounterexample(chart, overTime(scene.counterexample.states), scene.counterexample.step);
    }
    this.cursor = chart.add("cursor", "");
  }

  show(step) {
    this.cursor.setAttribute("d", this.chart.trace(this.chart.view[1].map((value) => [step, value])));
    const set = scene.sets[step];
    this.caption.textContent = set ? intervalText(boundsOf(set, this.state)) : "";
  }
}

