// The page of a transformation.

/** @param {any} crystal */
function crystalName(crystal) {
  return `${subscripted(crystal.formula)} ${groupName({ symbol: crystal.setting ?? crystal.space_group.symbol })}`;
}

/**
 * @param {string} brackets
 * @param {any} indices
 */
function indicesText(brackets, indices) {
  const nearest = bracketed(brackets, indices.nearest);
  return indices.deviation_deg < 0.005 ? nearest : `${bracketed(brackets, indices.exact)} ≈ ${nearest}`;
}

/** A middle stretch this near 1 is within what lattice parameters are known to, and needs no twins. */
const NEARLY_INVARIANT = 1e-3;

/**
 * The untwinned habit planes that are invariant or nearly so, and else the twinned ones. The likeliest is first.
 * @param {any} crystallography
 * @returns {{untwinned: any[], twinned: any[]}}
 */
function predictedPlates({ habit_planes, twinned }) {
  const untwinned = habit_planes.filter((/** @type {any} */ plane) => Math.abs(plane.stretch - 1) < NEARLY_INVARIANT);
  const plates = untwinned.length ? [] : (twinned ?? []);
  const isObserved = plates[0]?.orientation.observed_angle_deg !== undefined;
  return { untwinned: nearestFirst(untwinned), twinned: isObserved ? nearestFirst(plates) : plates };
}

/**
 * By the angle of their orientations to the observed relationship, or else to a known one.
 * @param {any[]} plates
 */
function nearestFirst(plates) {
  const angle = (/** @type {any} */ { orientation }) => orientation.observed_angle_deg ?? orientation.known[0]?.deviation_deg ?? 180;
  return [...plates].sort((a, b) => angle(a) - angle(b));
}

/** @param {any} orientation */
function orientationText({ planes, directions, name, deviation_deg }) {
  const pair = (/** @type {string} */ brackets, /** @type {Vector[]} */ both) => both.map((one) => bracketed(brackets, one)).join(" ∥ ");
  return `${pair("()", planes)}, ${pair("[]", directions)}${name ? `: ${name}, ${deviation_deg.toFixed(2)}° off` : ""}`;
}

/**
 * The facts of a mechanism's slip, its first twinned habit plane and its subgroup.
 * @param {any} mechanism
 * @returns {[string, string][]}
 */
function explanationFacts({ slip, subgroup, crystallography }) {
  /** @type {[string, string][]} */
  const rows = [];
  if (slip) rows.push(["slip", `${bracketed("()", slip.plane)}${bracketed("[]", slip.direction)}, a shear of ${slip.shear.toFixed(3)}`]);
  for (const plate of predictedPlates(crystallography).twinned.slice(0, 1)) {
    const twins = `${(100 * plate.twin_fraction).toFixed(1)}% of twins (${plate.twin_type}) on ${indicesText("()", plate.final_twin_plane)}`;
    rows.push(["twinned habit plane", `${indicesText("()", plate.habit_plane)}, with ${twins}; shape strain ${plate.shape_strain.toFixed(4)}`]);
    rows.push(["twinned orientation", orientationText(plate.orientation)]);
  }
  if (subgroup) {
    const modes = subgroup.modes.map((/** @type {any} */ mode) => `; ${mode.letter ?? "k"} ${bracketed("()", mode.k)} ${mode.amplitude.toFixed(3)} Å`);
    rows.push(["subgroup", `index ${subgroup.index}${modes.join("")}`]);
  }
  return rows;
}

/**
 * A row for each family. Choosing one shows its best member.
 * @param {any[]} families
 * @param {(index: number) => void} select
 */
function familyCard(families, select) {
  if (!families.length) return [];
  /** @type {Column<any>[]} */
  const columns = [["best", (f) => f.members[0]], ["what it is", (f) => f.summary], ["from", (f) => f.underlying], ["members", (f) => f.members.length]];
  const table = sortableTable("families", families, columns, (index) => select(families[index].members[0] - 1));
  const note = remark("A family is one mechanism, the one that it comes from, with slip on different planes or at different periods.");
  const chooseOf = (/** @type {number} */ index) => table.select(Math.max(0, families.findIndex((family) => family.members.includes(index + 1))));
  return [{ element: card("Families", [], table.element, note), select: chooseOf }];
}

/** @param {any} mechanism */
function mechanismFacts(mechanism) {
  const { initial_supercell, final_supercell, habit_planes, habit_note, rotation_free } = mechanism.crystallography;
  const cell = (/** @type {Vector[]} */ rows) => rows.map((row) => bracketed("[]", row)).join(" ");
  const ends = (/** @type {any} */ plane) => `${indicesText("()", plane.initial)} → ${indicesText("()", plane.final)}`;
  const { untwinned } = predictedPlates(mechanism.crystallography);
  const planeName = (/** @type {any} */ plane) => (plane.invariant ? "habit plane" : untwinned.includes(plane) ? "nearly invariant" : "evenly strained");
  const groups = mechanism.path.map((/** @type {any} */ point) => groupName(point.space_group));
  const { distance, fraction } = mechanism.closest_approach;
  return facts([
    ["cell", `${cell(initial_supercell)} → ${cell(final_supercell)}`],
    ...(mechanism.mirrored ? [["ends in", "the mirror image of the final crystal"]] : []),
    ...(mechanism.vacancies ? [["empty sites", `${mechanism.vacancies.frac.length} ${mechanism.vacancies.species} that only the ${mechanism.vacancies.end} end has, drawn as rings`]] : []),
    ["volume", `${percent(mechanism.volume_change)}%`],
    ["path", groups.filter((/** @type {string} */ group, /** @type {number} */ k) => k !== 2 || group !== groups[1]).join(" → ")],
    ...(mechanism.bonds?.by_elements ?? []).map((/** @type {any} */ pair) => [`${pair.elements.join("–")} bonds`, `${pair.broken} broken, ${pair.formed} formed, ${pair.kept} kept`]),
    ["closest atoms", `${distance.toFixed(2)} Å, at ${Math.round(100 * fraction)}% of the path`],
    ["no rotation", orientationText(rotation_free)],
    ...nearestFirst(habit_planes).slice(0, 1).flatMap((plane) => [[planeName(plane), ends(plane)], ["held still", orientationText(plane.orientation)]]),
    ...explanationFacts(mechanism),
    ...(mechanism.variants ?? []).map((/** @type {any} */ family) => ["variants", `${family.members.length}, with ${family.held_still ? `habit plane ${family.held_still} held still` : "no rotation"}`]),
    ["", habit_note],
    ...mechanism.warnings.map((/** @type {string} */ text) => ["warning", text]),
  ]);
}

/**
 * The columns of the figures that only some runs have.
 * @param {any} first
 * @returns {Column<any>[]}
 */
function criteriaColumns(first) {
  /** @type {Column<any>[]} */
  const columns = [
    ["elastic meV", (m) => m.elastic_energy, (m) => (1000 * m.elastic_energy).toFixed(2)],
    ["angle °", (m) => m.orientation_angle_deg, (m) => m.orientation_angle_deg.toFixed(2)],
  ];
  return columns.filter(([, key]) => key(first) !== undefined);
}

/**
 * @param {number[]} grains
 * @param {number[][]} travels
 * @param {number} grain The one that the ranking used.
 */
function grainFigure(grains, travels, grain) {
  const up = { label: "travel (Å per atom)", values: [0, ...travels.flat()] };
  const { picture, place } = axes("grain", "Travel against grain size", { label: "grain (atoms)", values: [...grains, grain], log: true }, up);
  const curve = (/** @type {number[]} */ values, /** @type {Attributes} */ looks) => polyline(values.map((travel, k) => place([grains[k], travel])), looks);
  const chosen = svg("g", { class: "chosen" });
  const marker = polyline([place([grain, 0]), [place([grain, 0])[0], 14]], { stroke: INK, "stroke-dasharray": "4 3" });
  picture.append(...travels.slice(0, MOST_CURVES).map((values) => curve(values, { stroke: GREY, opacity: 0.6 })), marker, chosen);
  return {
    element: figure(picture, "Strain costs more in a larger grain, so the ranking depends on it. The dashed line is this ranking's grain."),
    /** @param {number} index */
    select: (index) => chosen.replaceChildren(curve(travels[index], { stroke: ORANGE, "stroke-width": 2.5 })),
  };
}

/**
 * @param {any} result
 * @param {{grains: number[], travels: number[][], bonding: (Bonding | null)[], rotations: Vector[][]}} extras
 */
function transformPage(result, extras) {
  /** @type {any[]} */
  const mechanisms = [...result.mechanisms, ...result.alternatives];
  const [viewer, title, details] = [new Viewer(), html("span", { id: "chosen" }), html("dl", { id: "details" })];
  const [score, scoreName] = result.cost === "l2" ? ["rms_travel", "rms travel"] : ["travel", "travel"];
  /** @type {Column<any>[]} */
  const columns = [
    ["#", (m) => m.number],
    ["atoms", (m) => m.species.length],
    ...criteriaColumns(mechanisms[0]),
    [`${scoreName} Å`, (m) => m[score], (m) => m[score].toFixed(4)],
    ["strains %", (m) => m.rms_strain, (m) => m.stretches.map((/** @type {number} */ s) => percent(s - 1)).join(" ")],
    ["shuffle Å", (m) => m.shuffle, (m) => m.shuffle.toFixed(3)],
    ["broken", (m) => (m.bonds?.broken ?? 0) / m.species.length, (m) => (m.bonds ? `${m.bonds.broken}/${m.bonds.broken + m.bonds.kept}` : "–")],
    ["path", (m) => m.path_space_group.number, (m) => groupName(m.path_space_group)],
    ["starts", (m) => m.starts],
  ];
  const table = sortableTable("mechanisms", mechanisms, columns, select);
  const points = mechanisms.map((m, index) => ({
    at: [100 * m.rms_strain, m.shuffle],
    name: `Mechanism ${m.number}: ${m.species.length} atoms, ${m[score].toFixed(4)} Å`,
    strong: index < result.mechanisms.length,
  }));
  const front = result.front.map((/** @type {number} */ number) => number - 1);
  const plot = scatter("front", "Strain against shuffle", [{ label: "rms strain (%)" }, { label: "rms shuffle (Å)" }], points, select, front);
  const grain = grainFigure(extras.grains, extras.travels, result.grain);
  const bondPlots = [...brokenFigure(result, points, score, select), ...coordinationFigure(extras.bonding)];
  const explained = [...familyCard(result.families ?? [], select), ...poleFigure(result, mechanisms, extras.rotations)];

  /** @param {number} index */
  function select(index) {
    const m = mechanisms[index];
    title.textContent = `Mechanism ${m.number}: ${m.species.length} atom${m.species.length > 1 ? "s" : ""}, ${groupName(m.path_space_group)}, ${m[score].toFixed(4)} Å`;
    details.replaceChildren(...mechanismFacts(m));
    viewer.show(m, extras.bonding[index]);
    for (const part of [table, plot, grain, ...bondPlots, ...explained]) part.select(index);
  }

  const { covered_atoms, explored_atoms } = result.enumeration;
  const explored = explored_atoms > covered_atoms ? `, the most promising up to ${explored_atoms}` : "";
  const covered = (covered_atoms ? `every cell of up to ${covered_atoms} atoms enumerated` : "no cell size enumerated in full") + explored;
  const ownCell = { given: "the map as given", "same-cell": "in the files' own cell" }[/** @type {"given"} */ (mechanisms[0].found_by[0])];
  const stages = result.search.stages?.length > 1 ? ` in ${result.search.stages.length} stages` : "";
  const starts = result.search.starts ? `${result.search.starts} starts${stages} on ${result.search.device}` : "no random starts";
  const work = ownCell ?? `${starts}; ${covered}`;
  const named = result.keep?.filter((/** @type {string} */ kind) => kind !== "auto") ?? [];
  const units = result.kept_units?.map((/** @type {{formula: string, kind: string}} */ unit) => `the ${unit.formula} ${unit.kind}${unit.kind === "framework" ? "" : "s"}`) ?? [];
  const shortest = result.shortest > 1 ? `, except in mechanism ${result.shortest}, the shortest of all` : "";
  const kept = (units.length ? ` Kept whole: ${units.join(", ")}${shortest}.` : "") + (named.length ? ` Every mechanism keeps these bonds: ${named.join(", ")}.` : "");
  const lines = [`${result.initial.name} → ${result.final.name}`, `A grain of ${result.grain} atoms; ${work}.${kept}`];
  const frontNote = "Blue are the top of the list. The dashed front joins those that no other beats in both.";
  const parts = [
    heading(`${crystalName(result.initial)} → ${crystalName(result.final)}`, lines, result),
    html("div", { class: "grid wide" }, viewer.card(title), card("Mechanisms", [], table.element, details)),
    html("div", { class: "grid wide" }, ...explained.map((part) => part.element)),
    html("div", { class: "grid" }, ...bondPlots.map((part) => part.element), figure(plot.picture, frontNote)),
    html("div", { class: "grid spare" }, ...sectionFigure(result.section), grain.element, ...startsFigure(result.search, "cost at a start's end (Å per atom)")),
  ];
  return { parts, start: () => select(0) };
}
