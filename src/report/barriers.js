// The page of relaxed paths and their barriers.

/** An energy in eV, as whole or nearly whole meV. @param {number} energy */
function milli(energy) {
  return (1000 * energy).toFixed(1).replace("-", "−");
}

/** @typedef {{name: string, short: string, scaled: (energy: number) => number, digits: (energy: number) => string}} EnergyUnit */

/**
 * A hop's energies are those of its cell, and any other path's are for each atom.
 * @param {any} result
 * @returns {EnergyUnit}
 */
function energyUnit(result) {
  if (result.process !== "hop") return { name: "meV per atom", short: "meV/atom", scaled: (energy) => 1000 * energy, digits: milli };
  const atoms = Object.values(result.initial.composition).reduce((sum, count) => sum + count, 0);
  return { name: "eV", short: "eV", scaled: (energy) => atoms * energy, digits: (energy) => (atoms * energy).toFixed(3).replace("-", "−") };
}

/**
 * The enthalpy along every path, with a mark that follows the movie.
 * @param {any[]} paths
 * @param {EnergyUnit} unit
 */
function enthalpyFigure(paths, unit) {
  const [chosen, mark] = [svg("g", { class: "chosen" }), svg("circle", { r: 6, fill: "none", stroke: INK, "stroke-width": 2 })];
  const picture = drawing("enthalpy", "Enthalpy along the path", [440, 310]);
  /** @type {(path: any) => Vector[]} */
  const pointsOf = (path) => upTo(path.places.length).map((k) => [100 * path.places[k], unit.scaled(path.enthalpies[k])]);
  let [shown, place] = [paths[0], (/** @type {Vector} */ point) => point];
  return {
    element: figure(picture, "Each point is an image. Grey are the other paths that fit on these axes, dashed where they have not converged."),
    /** @param {number} index */
    select(index) {
      shown = paths[index];
      const others = paths.filter((path) => path.barrier <= 2 * shown.barrier).slice(0, MOST_CURVES);
      const up = { label: `enthalpy (${unit.name})`, values: [0, ...[shown, ...others].flatMap(pointsOf).map((point) => point[1])] };
      const plot = axes("", "", { label: "place on the path (%)", values: [0, 100] }, up);
      place = plot.place;
      const curve = (/** @type {any} */ path, /** @type {Attributes} */ looks) =>
        polyline(pointsOf(path).map(place), { ...looks, "stroke-dasharray": path.converged ? "none" : "4 3" });
      const dots = pointsOf(shown).map(place).map(([cx, cy]) => svg("circle", { cx, cy, r: 3, fill: ORANGE }));
      chosen.replaceChildren(curve(shown, { stroke: ORANGE, "stroke-width": 2.5 }), ...dots);
      picture.replaceChildren(...plot.picture.children, ...others.map((path) => curve(path, { stroke: GREY, opacity: 0.6 })), chosen, mark);
    },
    /** @param {number} share */
    follow(share) {
      const [cx, cy] = place(between(...framesAround({ frames: pointsOf(shown), places: shown.places }, share)));
      filled(mark, { cx, cy }, []);
    },
  };
}

/**
 * @param {any} path
 * @param {EnergyUnit} unit
 */
function pathFacts(path, unit) {
  /** @type {number[]} */
  const enthalpies = path.enthalpies;
  const climb = Math.max(...enthalpies.map((enthalpy, k) => enthalpy - Math.min(...enthalpies.slice(0, k + 1))));
  const state = path.converged ? "converged" : "not converged, so its barrier may be too high or too low";
  return facts([
    ["band", `${path.frames.length} images, ${path.force_calls} force calls; ${state}`],
    ["highest image", `${groupName(path.top_space_group)}, at ${Math.round(100 * path.places[path.top])}% of the path; its largest force is ${path.force.toFixed(3)} eV/Å`],
    ["the way back", `${unit.digits(path.reverse_barrier)} ${unit.name}`],
    ["largest climb", `${unit.digits(climb)} ${unit.name}, from the lowest point before it`],
  ]);
}

/**
 * @param {any} result
 * @param {{bonding: Bonding[]}} extras
 */
function barriersPage(result, extras) {
  /** @type {any[]} */
  const paths = result.paths;
  const tried = paths.length + result.failures.length;
  const work = `${result.force_calls} force calls on ${tried} mechanism${tried === 1 ? "" : "s"}`;
  const unit = energyUnit(result);
  const amount = (/** @type {number} */ energy) => `${unit.digits(energy)} ${unit.name}`;
  const kind = ["hop", "switch"].includes(result.process) ? `: a ${result.process}` : "";
  const conditions = result.same_cell ? "in a fixed cell" : `at ${Number(result.pressure.toFixed(3))} GPa`;
  const change = result.enthalpy_change === null ? "The ends have not relaxed yet" : `The enthalpy changes by ${amount(result.enthalpy_change)}`;
  const sizes = new Set(paths.map((path) => path.mechanism.species.length));
  const small = sizes.size > 1 ? (result.best_in_small_cells ?? []).map((/** @type {number} */ number) => paths[number - 1]).filter(Boolean) : [];
  const ofSmall = small.map((/** @type {any} */ path) => `path ${path.number} in ${path.mechanism.species.length} atoms, ${amount(path.barrier)}`);
  const lines = [
    `${result.initial.name} → ${result.final.name}${kind}, with both ends relaxed ${conditions}`,
    `${change}. ${work}; a saddle's forces are under ${result.fmax} eV/Å.`,
    ...(small.length ? [`The best in the smallest cells: ${ofSmall.join("; ")}.`] : []),
  ];
  const head = heading(`${crystalName(result.initial)} → ${crystalName(result.final)}`, lines, result);
  if (!paths.length) return { parts: [head], start() {} };

  const [viewer, title, details] = [new Viewer(), html("span", { id: "chosen" }), html("dl", { id: "details" })];
  /** @type {Column<any>[]} */
  const columns = [
    ["#", (path) => path.number],
    [`barrier ${unit.short}`, (path) => path.barrier, (path) => unit.digits(path.barrier)],
    ["converged", (path) => (path.converged ? "yes" : "no")],
    ["atoms", (path) => path.mechanism.species.length],
    ["travel Å", (path) => path.mechanism.travel, (path) => path.mechanism.travel.toFixed(3)],
    ["highest image", (path) => path.top_space_group.number, (path) => groupName(path.top_space_group)],
  ];
  const table = sortableTable("paths", paths, columns, select);
  const enthalpy = enthalpyFigure(paths, unit);
  const points = paths.map((path) => ({
    at: [path.mechanism.travel, unit.scaled(path.barrier)],
    name: `Path ${path.number}: ${amount(path.barrier)}`,
    strong: path.converged,
  }));
  const plot = scatter("barriers", "Barrier against travel", [{ label: "travel (Å per atom)", loose: true }, { label: `barrier (${unit.name})` }], points, select);
  viewer.onDraw = enthalpy.follow;

  /** @param {number} index */
  function select(index) {
    const path = paths[index];
    title.textContent = `Path ${path.number}: ${amount(path.barrier)}${path.converged ? "" : ", not converged"}`;
    details.replaceChildren(...pathFacts(path, unit));
    for (const part of [table, enthalpy, plot]) part.select(index);
    mechanism.replaceChildren(...mechanismFacts(path.mechanism));
    viewer.show({ ...path.mechanism, relaxed: path }, extras.bonding[index]);
  }

  const mechanism = html("dl", { id: "mechanism" });
  const parts = [
    head,
    html("div", { class: "grid wide" }, viewer.card(title), card("Paths", [], table.element, details)),
    html("div", { class: "grid" }, enthalpy.element, figure(plot.picture, "Blue have converged."), card("The mechanism that it started from", [], mechanism)),
  ];
  return { parts, start: () => select(0) };
}
