// The best finite map: a slice of the mapping section, with each atom's arrow in the colour of its class.

/** The largest classes get these colours, and the rest are grey. */
const CLASS_COLOURS = [BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#8c510a", "#b2b200", "#e31a1c", "#005a5a", "#ff8fa3"];
/** The slice through the centre is as thick as holds this many atoms. */
const SLICE_ATOMS = 400;
const SECTION_SIZE = 640;

/** @typedef {{end: string, species: string[], positions: Vector[], displacements: Vector[], classes: number[], periodic: boolean, stretches: number[], axes: Vector[]}} Section */

/**
 * What is left of each displacement after the stretch, less the mean. The displacements also hold a slight turn, which is fitted too.
 * @param {Section} section
 */
function sectionShuffles({ positions, displacements, stretches, axes }) {
  const strained = (/** @type {Vector} */ place) => combined(axes.map((axis, k) => (stretches[k] - 1) * dot(axis, place)), axes);
  const mean = (/** @type {Vector[]} */ vectors) => vectors.reduce((sum, vector) => plus(sum, vector, 1 / vectors.length), [0, 0, 0]);
  const left = displacements.map((step, atom) => plus(step, strained(positions[atom]), -1));
  // A ball's moment of inertia is ⅔ of its mean square radius, about any axis.
  const inertia = (2 / 3) * positions.reduce((sum, place) => sum + dot(place, place) / positions.length, 1e-9);
  const [shift, torque] = [mean(left), mean(left.map((step, atom) => cross(positions[atom], step)))];
  return left.map((step, atom) => plus(plus(step, shift, -1), cross(torque, positions[atom]), -1 / inertia));
}

/**
 * The marks of the slice across one axis of the strain.
 * @param {Section} section
 * @param {Vector[]} arrows
 * @param {number} along
 */
function sliceMarks(section, arrows, along) {
  const [toward, right, up] = upTo(3).map((k) => section.axes[(along + k) % 3]);
  const depth = (/** @type {number} */ atom) => dot(toward, section.positions[atom]);
  const slice = upTo(arrows.length).sort((a, b) => Math.abs(depth(a)) - Math.abs(depth(b))).slice(0, SLICE_ATOMS);
  const ends = (/** @type {number} */ atom) => [section.positions[atom], plus(section.positions[atom], arrows[atom])];
  const reach = Math.max(1, ...slice.flatMap(ends).map((place) => Math.hypot(dot(right, place), dot(up, place))));
  const scale = (0.47 * SECTION_SIZE) / reach;
  const project = (/** @type {Vector} */ place) => [SECTION_SIZE / 2 + scale * dot(right, place), SECTION_SIZE / 2 - scale * dot(up, place)];
  return slice.sort((a, b) => depth(a) - depth(b)).map((atom) => {
    const [[x, y], tip] = ends(atom).map(project);
    const [colour, [dx, dy]] = [CLASS_COLOURS[section.classes[atom]] ?? GREY, plus(tip, [x, y], -1)];
    const head = Math.min(0.4, 6 / Math.hypot(dx, dy));
    const barb = (/** @type {number} */ side) => [tip[0] - head * (dx + 0.5 * side * dy), tip[1] - head * (dy - 0.5 * side * dx)];
    const name = svg("title", {}, `${section.species[atom]}, class ${section.classes[atom]}: ${Math.hypot(...arrows[atom]).toFixed(2)} Å`);
    const dotted = svg("circle", { cx: x.toFixed(2), cy: y.toFixed(2), r: Math.min(6, 0.28 * scale).toFixed(2), fill: colour });
    return svg("g", { class: "atom" }, name, dotted, polyline([[x, y], tip, barb(1), tip, barb(-1)], { stroke: colour, "stroke-width": 1.4 }));
  });
}

/**
 * Its card, or nothing if there were no starts.
 * @param {Section | undefined} section
 */
function sectionFigure(section) {
  if (!section) return [];
  const picture = drawing("section", "The best finite map", [SECTION_SIZE, SECTION_SIZE]);
  const [shuffles, onlyShuffles] = [sectionShuffles(section), html("input", { id: "section-shuffles", type: "checkbox" })];
  // Planes that slip are seen edge on along the middle strain.
  let along = 1;
  const draw = () => picture.replaceChildren(...sliceMarks(section, onlyShuffles.checked ? shuffles : section.displacements, along));
  const lookAlong = (/** @type {number} */ k) => () => {
    along = k;
    draw();
  };
  onlyShuffles.addEventListener("change", draw);
  draw();
  const views = section.stretches.map((stretch, k) => button(`${percent(stretch - 1)}%`, lookAlong(k), { id: `section-along-${k}` }));
  const controls = html("div", { class: "controls" }, html("span", {}, "look along the strain", ...views), html("label", {}, onlyShuffles, "without the stretch"));
  const atoms = section.species.length;
  const shown = atoms > SLICE_ATOMS ? `A central slice of the ${atoms}` : `The ${atoms}`;
  const classes = section.periodic ? "the same shuffle. The map is periodic." : "nearly the same shuffle. The map has no exact period.";
  return [figure(picture, `${shown} atoms cut from the ${section.end} crystal, and where they go. Atoms of one colour have ${classes}`, controls)];
}
