// A pole figure: the habit planes and the final crystal's axes of all variants, on the initial crystal's axes.

const POLE_SIZE = [420, 440];
const POLE_CENTRE = [210, 200];
const POLE_RADIUS = 172;
/** A symmetrised cell's cosines and ratios of lengths are this exact. */
const SAME_SHAPE = 1e-6;

/** The reciprocal vectors of `cell`, but for a common factor. @type {(cell: Vector[]) => Vector[]} */
const reciprocalAxes = (cell) => [0, 1, 2].map((k) => cross(cell[(k + 1) % 3], cell[(k + 2) % 3]));

/** @type {(rows: Vector[], vector: Vector) => Vector} */
const turned = (rows, vector) => rows.map((row) => dot(row, vector));

/**
 * The stereographic projection onto the plane of a and b, with a pointing right.
 * @param {Vector[]} cell
 * @returns {(pole: Vector) => Vector}
 */
function projection(cell) {
  const [right, out] = [unit(cell[0]), unit(cross(cell[0], cell[1]))];
  return (pole) => {
    const [x, y, z] = turned([right, cross(out, right), out], unit(pole));
    const scale = ((z < -1e-9 ? -1 : 1) * POLE_RADIUS) / (1 + Math.abs(z));
    return [POLE_CENTRE[0] + scale * x, POLE_CENTRE[1] - scale * y];
  };
}

/** A hexagonal cell has a third a axis. @type {(cell: Vector[]) => Vector[]} */
function basalAxes([a, b]) {
  const isHexagonal = Math.abs(dot(a, b) / dot(a, a) + 0.5) < SAME_SHAPE && Math.abs(dot(b, b) / dot(a, a) - 1) < SAME_SHAPE;
  return isHexagonal ? [a, b, a.map((x, k) => -x - b[k])] : [a, b];
}

/**
 * The poles of one mechanism's first variant, in the initial file's frame.
 * @param {any} crystallography
 * @param {Vector[]} initial
 * @param {Vector[]} last
 */
function polesOf(crystallography, initial, last) {
  const { untwinned, twinned } = predictedPlates(crystallography);
  const plates = [...untwinned, ...twinned];
  const { rotation } = plates[0]?.orientation ?? crystallography.rotation_free;
  return {
    habits: plates.map((plate) => combined((plate.habit_plane ?? plate.initial).exact, reciprocalAxes(initial))),
    basal: basalAxes(last).map((axis) => turned(rotation, axis)),
    c: turned(rotation, last[2]),
    kind: untwinned.length ? "habit planes" : twinned.length ? "habit planes of twins" : "no habit plane",
  };
}

/**
 * @param {any} result
 * @param {any[]} mechanisms
 * @param {Vector[][]} rotations
 */
function poleFigure(result, mechanisms, rotations) {
  if (!rotations.length) return [];
  const [initial, last] = [result.initial.conventional_lattice, result.final.conventional_lattice];
  const [place, picture, chosen] = [projection(initial), drawing("poles", "Habit planes and variants", POLE_SIZE), svg("g")];
  picture.append(svg("circle", { cx: POLE_CENTRE[0], cy: POLE_CENTRE[1], r: POLE_RADIUS, fill: "none", stroke: GREY }), chosen);
  for (const indices of [[0, 0, 1], [1, 0, 0], [0, 1, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]]) {
    const [x, y] = place(combined(indices, reciprocalAxes(initial)));
    const halo = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke", "font-size": 11 };
    picture.append(svg("path", { d: `M${x - 4} ${y}h8M${x} ${y - 4}v8`, stroke: INK }), label(indices.join(""), [x + 15, y - 6], halo));
  }
  /** Each distinct place once. @type {(poles: Vector[]) => Vector[]} */
  const ofAllVariants = (poles) => {
    const places = poles.flatMap((pole) => rotations.map((rotation) => place(turned(rotation, pole))));
    return [...new Map(places.map((at) => [at.map(Math.round).join(), at])).values()];
  };
  /** @type {(at: Vector) => SVGElement} */
  const habit = ([cx, cy]) => svg("circle", { cx, cy, r: 3.5, fill: ORANGE, class: "habit" });
  /** @type {(at: Vector) => SVGElement} */
  const axis = ([cx, cy]) => svg("circle", { cx, cy, r: 2.5, fill: "none", stroke: BLUE, class: "axis" });
  /** @type {(at: Vector) => SVGElement} */
  const cAxis = ([x, y]) => svg("rect", { x: x - 4, y: y - 4, width: 8, height: 8, fill: "none", stroke: INK, class: "axis" });
  /** @param {number} index */
  function select(index) {
    const { habits, basal, c, kind } = polesOf(mechanisms[index].crystallography, initial, last);
    const [left, key] = [{ "text-anchor": "start" }, POLE_SIZE[1] - 22];
    const entry = (/** @type {typeof axis} */ mark, /** @type {number} */ x, /** @type {string} */ text) => [mark([x, key]), label(text, [x + 10, key + 4], left)];
    const legend = svg("g", { class: "legend" }, ...entry(habit, 20, kind), ...entry(axis, 200, "final a and b"), ...entry(cAxis, 320, "final c"));
    const marks = [...ofAllVariants(habits).map(habit), ...ofAllVariants(basal).map(axis), ...ofAllVariants([c]).map(cAxis)];
    chosen.replaceChildren(svg("g", { class: "poles" }, ...marks), legend);
  }
  const note = "Stereographic, on the initial crystal's axes, for all variants of the chosen mechanism. The axes are those of its first habit plane, or with no rotation.";
  return [{ element: figure(picture, note), select }];
}
