// Connects the controls to the pictures and the tables.

const TIMELINES_AT_ONCE = 12;
const plane = scene.names.length > 1 ? new Plane() : null;
const slider = byId("step");
const axisMenus = [byId("horizontal"), byId("vertical")];
let timelines = [];
let player = null;

function selectStep(wanted) {
  slider.value = wanted;
  const step = slider.valueAsNumber;
  byId("step-shown").textContent = `${step} of ${scene.horizon}${scene.axis.inSeconds ? ` · ${timeText(step)} s` : ""}`;
  for (const timeline of timelines) timeline.show(step);
  for (const row of document.querySelectorAll("tr[aria-current]")) row.removeAttribute("aria-current");
  for (const row of document.querySelectorAll(`tr[data-step="${step}"]`)) row.setAttribute("aria-current", "step");
  if (!plane) return;
  plane.step = step;
  if (plane.followsStep) plane.moved = null;
  if (plane.pair) plane.draw();
}

function togglePlay() {
  clearInterval(player);
  if (player) {
    player = null;
  } else {
    if (slider.valueAsNumber === scene.horizon) selectStep(0);
    const advance = () => (slider.valueAsNumber < scene.horizon ? selectStep(slider.valueAsNumber + 1) : togglePlay());
    player = setInterval(advance, Math.min(Math.max(6000 / scene.horizon, 30), 600));
  }
  byId("play").textContent = player ? "Pause" : "Play";
}

// Gives the table of steps a column of bounds for each of `states`.
function tabulate(states) {
  for (const cell of document.querySelectorAll("#steps .bounds")) cell.remove();
  document.querySelectorAll("#steps tr").forEach((row, step) => {
    for (const state of states) {
      if (step === 0) row.append(html("th", { class: "bounds", scope: "col" }, scene.names[state]));
      else row.append(html("td", { class: "bounds" }, intervalText(boundsOf(scene.sets[step], state))));
    }
  });
}

function choosePair() {
  const pair = axisMenus.map((menu) => menu.selectedIndex);
  plane.choose(pair);
  tabulate(pair);
}

function drawTimelines() {
  for (const timeline of timelines) {
    timeline.draw();
    timeline.show(slider.valueAsNumber);
  }
}

function listTimelines(count) {
  const sought = byId("filter").value.trim().toLowerCase();
  const states = [...scene.names.keys()].filter((state) => scene.names[state].toLowerCase().includes(sought));
  timelines = states.slice(0, count).map((state) => new Timeline(state, selectStep));
  const nodes = timelines.map((timeline) => timeline.node);
  byId("timelines").replaceChildren(...(nodes.length > 0 ? nodes : ["No state has such a name."]));
  byId("more").hidden = states.length <= count;
  byId("more").textContent = `Show more (${states.length - count} left)`;
  drawTimelines();
}

function connectPlane() {
  axisMenus.forEach((menu, axis) => {
    menu.append(...scene.names.map((name) => html("option", {}, name)));
    menu.selectedIndex = scene.pair[axis];
    menu.onchange = () => {
      // Choosing the other axis's state swaps the two.
      const other = axisMenus[1 - axis];
      if (other.selectedIndex === menu.selectedIndex) other.selectedIndex = plane.pair[axis];
      choosePair();
    };
  });
  if (scene.invariants.length > 0) byId("fit").append(html("option", { value: "invariants" }, "invariant sets"));
  const reset = () => {
    plane.followsStep = byId("fit").value === "step";
    plane.fitsInvariants = byId("fit").value === "invariants";
    plane.moved = null;
    plane.draw();
  };
  const zoomIn = () => plane.move(1 / 1.5);
  const zoomOut = () => plane.move(1.5);
  byId("fit").onchange = byId("zoom-reset").onclick = reset;
  byId("zoom-in").onclick = zoomIn;
  byId("zoom-out").onclick = zoomOut;
  const pan = (across, up) => () => plane.move(1, [across, up]);
  const keys = {
    "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: reset,
    ArrowLeft: pan(-0.1, 0), ArrowRight: pan(0.1, 0), ArrowDown: pan(0, -0.1), ArrowUp: pan(0, 0.1),
  };
  plane.root.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  let held = null;
  plane.root.onpointerdown = (event) => {
    plane.root.setPointerCapture(event.pointerId);
    held = event;
  };
  plane.root.onpointermove = (event) => {
    if (!plane.root.hasPointerCapture(event.pointerId)) return;
    plane.move(1, [(held.clientX - event.clientX) / plane.size[0], (event.clientY - held.clientY) / plane.size[1]]);
    held = event;
  };
  byId("fit").value = "all";
  choosePair();
}

byId("pictures").hidden = false;
byId("projection").hidden = !plane;
byId("shadow-note").hidden = scene.names.length <= 2;
byId("slice-note").hidden = !scene.regions.some((region) => region.curve);
if (scene.axis.inSeconds) byId("step-shown").classList.add("timed");
byId("filter-label").hidden = scene.names.length <= TIMELINES_AT_ONCE;
slider.max = scene.horizon;
slider.oninput = () => selectStep(slider.valueAsNumber);
byId("play").onclick = togglePlay;
byId("filter").oninput = () => listTimelines(TIMELINES_AT_ONCE);
byId("more").onclick = () => listTimelines(timelines.length + TIMELINES_AT_ONCE);
for (const row of document.querySelectorAll(":is(#steps, #counterexample) tbody tr")) {
  row.dataset.step = row.cells[0].textContent;
  row.onclick = () => selectStep(row.dataset.step);
}
selectStep(scene.counterexample?.step ?? Math.min(scene.horizon, 1));
if (plane) connectPlane();
else tabulate([0]);
listTimelines(TIMELINES_AT_ONCE);
addEventListener("resize", () => {
  plane?.draw();
  drawTimelines();
});
