// Plots in SVG. They are styled by attributes alone, so that a saved one looks the same anywhere.

const INK = "#1c2330";
const BLUE = "#0072b2";
const ORANGE = "#d55e00";
const GREEN = "#009e73";
const GREY = "#9aa3b2";

/** @typedef {{label: string, values: number[], log?: boolean, whole?: boolean, loose?: boolean}} Axis A loose one need not start at 0. */

/**
 * @param {string} id
 * @param {string} title
 * @param {Vector} size
 */
function drawing(id, title, [width, height]) {
  const font = { "font-family": "Helvetica, Arial, sans-serif", "font-size": 13, fill: INK };
  return svg("svg", { id, viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": title, ...font });
}

/**
 * A card that shows a drawing and can save it.
 * @param {SVGElement} picture
 * @param {string} note
 * @param {Node[]} more
 */
function figure(picture, note, ...more) {
  const save = () => {
    const text = new XMLSerializer().serializeToString(picture);
    download(`${picture.id}.svg`, new Blob([text], { type: "image/svg+xml" }));
  };
  const saver = button("Save SVG", save, { "data-saves": picture.id });
  return card(picture.getAttribute("aria-label") ?? "", [saver], picture, ...more, remark(note));
}

/**
 * @param {string} text
 * @param {Vector} place
 * @param {Attributes} attributes
 */
function label(text, [x, y], attributes = {}) {
  return svg("text", { x, y, "text-anchor": "middle", ...attributes }, text);
}

/**
 * @param {Vector[]} points
 * @param {Attributes} attributes
 */
function polyline(points, attributes) {
  const text = points.map((point) => point.map((x) => x.toFixed(2)).join(",")).join(" ");
  return svg("polyline", { points: text, fill: "none", "stroke-linejoin": "round", ...attributes });
}

/**
 * Round ticks that cover an axis, and the place of a value between `from` and `to`.
 * @param {Axis} axis
 * @param {number} from
 * @param {number} to
 */
function scaleOf(axis, from, to) {
  const warp = axis.log ? Math.log10 : Number;
  const values = axis.values.map(warp);
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  const span = most - least > 1e-9 ? most - least : Math.abs(most) / 5 || 1;
  const power = 10 ** Math.floor(Math.log10(span / 6));
  const round = ([1, 2, 5].find((times) => times * power >= span / 6) ?? 10) * power;
  const step = axis.log || axis.whole ? Math.max(1, round) : round;
  const low = Math.floor(least / step + 1e-6);
  const count = Math.max(1, Math.ceil(most / step - 1e-6) - low);
  const ticks = upTo(count + 1).map((k) => (low + k) * step);
  return {
    ticks: ticks.map((tick) => Number((axis.log ? 10 ** tick : tick).toPrecision(10))),
    at: (/** @type {number} */ value) => from + ((to - from) * (warp(value) / step - low)) / count,
  };
}

/**
 * Empty axes, and the place of a data point on them.
 * @param {string} id
 * @param {string} title
 * @param {Axis} across
 * @param {Axis} up
 */
function axes(id, title, across, up) {
  const picture = drawing(id, title, [440, 310]);
  const [left, right, bottom, top] = [62, 414, 262, 14];
  const [x, y] = [scaleOf(across, left, right), scaleOf(up, bottom, top)];
  for (const tick of x.ticks) {
    picture.append(polyline([[x.at(tick), bottom], [x.at(tick), top]], { stroke: "#e8ebf0" }));
    picture.append(label(String(tick).replace("-", "−"), [x.at(tick), bottom + 18]));
  }
  for (const tick of y.ticks) {
    picture.append(polyline([[left, y.at(tick)], [right, y.at(tick)]], { stroke: "#e8ebf0" }));
    picture.append(label(String(tick).replace("-", "−"), [left - 8, y.at(tick) + 4], { "text-anchor": "end" }));
  }
  picture.append(
    polyline([[left, top], [left, bottom], [right, bottom]], { stroke: INK }),
    label(across.label, [(left + right) / 2, 302], { "font-size": 14 }),
    label(up.label, [-(top + bottom) / 2, 15], { transform: "rotate(-90)", "font-size": 14 }),
  );
  return { picture, place: (/** @type {Vector} */ [a, b]) => [x.at(a), y.at(b)] };
}

/**
 * Points that select what they stand for.
 * @param {string} id
 * @param {string} title
 * @param {[Omit<Axis, "values">, Omit<Axis, "values">]} labels
 * @param {{at: Vector, name: string, strong: boolean}[]} points
 * @param {(index: number) => void} onSelect
 * @param {number[]} joined The points to join by a line.
 */
function scatter(id, title, labels, points, onSelect, joined = []) {
  const [across, up] = labels.map((axis, k) => ({ ...axis, values: [...(axis.loose ? [] : [0]), ...points.map((point) => point.at[k])] }));
  const { picture, place } = axes(id, title, across, up);
  picture.append(polyline(joined.map((index) => place(points[index].at)), { stroke: GREY, "stroke-dasharray": "4 3" }));
  // The first points are the best, so they are drawn last, on top.
  for (const index of upTo(points.length).reverse()) {
    const { at, name, strong } = points[index];
    const [cx, cy] = place(at);
    const looks = { cx, cy, r: 5, fill: strong ? BLUE : GREY, stroke: "#fff" };
    const mark = svg("circle", { ...looks, role: "button", "aria-label": name, "data-index": index }, svg("title", {}, name));
    activate(mark, () => onSelect(index));
    picture.append(mark);
  }
  const ring = svg("circle", { class: "chosen", r: 8.5, fill: "none", stroke: ORANGE, "stroke-width": 2.5, "pointer-events": "none" });
  picture.append(ring);
  return {
    picture,
    /** @param {number} index */
    select(index) {
      const [cx, cy] = place(points[index].at);
      filled(ring, { cx, cy }, []);
    },
  };
}

/**
 * The spread of the starts' costs, or nothing if there were no starts.
 * @param {any} search
 * @param {string} quantity
 */
function startsFigure(search, quantity) {
  /** @type {number[]} */
  const counts = search.cost_histogram;
  if (!counts.length) return [];
  const width = Math.max(search.worst_cost - search.best_cost, 1e-3) / counts.length;
  const edge = (/** @type {number} */ bin) => search.best_cost + bin * width;
  const across = { label: quantity, values: [edge(0), edge(counts.length)] };
  const up = { label: "starts (count)", values: [0, ...counts], whole: true };
  const { picture, place } = axes("starts", "Where the starts ended", across, up);
  counts.forEach((count, bin) => {
    const [[x, y], [end, base]] = [place([edge(bin), count]), place([edge(bin + 1), 0])];
    const bar = { class: "bar", x, y, width: 0.88 * (end - x), height: base - y, fill: bin ? BLUE : ORANGE };
    picture.append(svg("rect", bar, svg("title", {}, `${count} starts`)));
  });
  const verdict = search.best_hits < 3 ? "That is few, so more starts may find a lower one." : "";
  return [figure(picture, `${search.best_hits} of ${counts.reduce((sum, count) => sum + count)} starts${search.stages?.length > 1 ? " of the last stage" : ""} came within 0.5% of the lowest cost. ${verdict}`)];
}
