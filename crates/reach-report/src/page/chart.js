// Axes and marks, shared by all pictures. Names reach the page only as text nodes and attributes.

const byId = (id) => document.getElementById(id);

function filled(node, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, ...rest) => filled(document.createElement(tag), ...rest);
const svg = (tag, ...rest) => filled(document.createElementNS(byId("plane").namespaceURI, tag), ...rest);
const withMinus = (text) => text.replaceAll("-", "−").replace("e+", "e");

// At most `most` characters of a name. The legend and the tables have all of it.
function shortened(name, most) {
  const characters = [...name];
  return characters.length > most ? `${characters.slice(0, Math.max(most - 1, 1)).join("")}…` : name;
}

// "[lower, upper]", rounded outwards, with enough digits to tell the ends apart.
function intervalText([lower, upper]) {
  const size = Math.max(Math.abs(lower), Math.abs(upper));
  const digits = Math.min(4 + Math.max(Math.floor(Math.log10(size / (upper - lower))) || 0, 0), 15);
  const rounded = (value, outwards) => {
    const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
    const shifted = (units) => Number(`${Number(mantissa.replace(".", "")) + units}e${exponent - digits + 1}`);
    const result = outwards * (shifted(0) - value) >= 0 ? shifted(0) : shifted(outwards);
    const plain = result === 0 || (Math.abs(result) >= 1e-4 && Math.abs(result) < 1e7);
    return withMinus(plain ? String(result) : result.toExponential());
  };
  return `[${rounded(lower, -1)}, ${rounded(upper, 1)}]`;
}

// At most `most` labelled values, spaced by 1, 2 or 5 times a power of ten, and by `least` or more.
function ticks([lower, upper], most, least = 0) {
  const wanted = Math.max((upper - lower) / most, least);
  const below = Math.floor(Math.log10(wanted));
  const factor = [1, 2, 5].find((factor) => factor * 10 ** below >= wanted);
  const power = factor ? below : below + 1;
  const spacing = (factor ?? 1) * 10 ** power;
  const magnitude = Math.floor(Math.log10(Math.max(Math.abs(lower), Math.abs(upper))));
  const label = (value) => {
    if (value === 0) return "0";
    if (magnitude >= -3 && magnitude < 6) return value.toFixed(Math.max(-power, 0));
    return value.toExponential(Math.max(magnitude - power, 0));
  };
  return Array.from({ length: most + 1 }, (_, k) => (Math.ceil(lower / spacing) + k) * spacing)
    .filter((value) => value <= upper)
    .map((value) => ({ value, label: withMinus(label(value)) }));
}

// Empties `root` and draws axes for `view` (two intervals) in it. Its methods then add marks.
class Chart {
  constructor(root, view, { labels, wholeTicks = false }) {
    const { width, height } = root.getBoundingClientRect();
    const widest = (list) => 7.5 * Math.max(0, ...list.map((tick) => tick.label.length));
    const up = ticks(view[1], Math.max(height / 50, 5));
    this.view = view;
    this.left = Math.max(widest(up), 30) + (labels[1] ? 32 : 8);
    this.top = 6;
    this.size = [Math.max(width - this.left - 12, 1), Math.max(height - this.top - 42, 1)];
    const [wide, high] = this.size;
    const room = wide / (widest(ticks(view[0], 8, +wholeTicks)) + 24);
    const across = ticks(view[0], Math.min(Math.max(room, 3), 12), +wholeTicks);

    const text = (kind, x, y, anchor, content) => svg("text", { class: kind, x, y, "text-anchor": anchor }, content);
    const xs = across.map(({ value }) => this.place([value, 0])[0]);
    const ys = up.map(({ value }) => this.place([0, value])[1]);
    const grid = [...xs.map((x) => `M${x} 0V${high}`), ...ys.map((y) => `M0 ${y}H${wide}`)];
    this.marks = svg("svg", { width: wide, height: high });
    const plot = svg(
      "g",
      { transform: `translate(${this.left} ${this.top})` },
      svg("path", { class: "grid", d: grid.join("") }),
      this.marks,
      svg("path", { class: "frame", d: `M0 0H${wide}V${high}H0Z` }),
      ...across.map(({ label }, k) => text("x", xs[k], high + 17, "middle", label)),
      ...up.map(({ label }, k) => filled(text("y", -7, ys[k], "end", label), { dy: 4 })),
      text(labels[1] ? "label" : "", wide / 2, high + 36, "middle", shortened(labels[0], wide / 8)),
      filled(text("label", -high / 2, 14 - this.left, "middle", shortened(labels[1] ?? "", high / 8)), {
        transform: "rotate(-90)",
      }),
    );
    root.replaceChildren(plot);
  }

  place([x, y]) {
    const [[left, right], [low, high]] = this.view;
    return [((x - left) / (right - left)) * this.size[0], ((high - y) / (high - low)) * this.size[1]];
  }

  // Browsers misdraw paths that reach millions of pixels away, so shapes are cut to a margin first.
  cut(points, margin = 0.1) {
    if (this.holds(points, margin)) return points;
    const [[left, right], [low, high]] = this.view.map((interval) => padded(interval, margin));
    const sides = [[[-1, 0], -left], [[1, 0], right], [[0, -1], -low], [[0, 1], high]];
    return sides.reduce((rest, [normal, offset]) => clipped(rest, normal, offset), points);
  }

  holds(points, margin) {
    const [[left, right], [low, high]] = this.view.map((interval) => padded(interval, margin));
    return points.every(([x, y]) => left <= x && x <= right && low <= y && y <= high);
  }

  // With round caps, a path of no length shows as a dot.
  trace(points) {
    const pixels = points.map((point) => this.place(point).map((value) => value.toFixed(2)).join(" "));
    return pixels.length > 0 ? `M${pixels.join("L")}h0` : "";
  }

  add(kind, d) {
    return this.marks.appendChild(svg("path", { class: kind, d }));
  }

  // Several polygons, all anticlockwise, fill their union. A clockwise one inside another is a hole.
  polygon(kind, ...polygons) {
    const outlines = polygons.map((points) => this.trace(this.cut(points)));
    return this.add(kind, outlines.map((outline) => outline && `${outline}Z`).join(""));
  }

  lines(kind, lines) {
    const pieces = (line) => (this.holds(line, 10) ? [line] : line.slice(1).map((to, k) => this.cut([line[k], to])));
    return this.add(kind, lines.flatMap(pieces).map((piece) => this.trace(piece)).join(""));
  }

  dots(kind, points) {
    return this.add(`${kind} dots`, points.map((point) => this.trace(this.cut([point]))).join(""));
  }
}

