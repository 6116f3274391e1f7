// The page of a set of distances.

/** The most structures in the heat map, and the most pairs in the table. */
const MOST_STRUCTURES = 200;
const MOST_PAIRS = 1000;
/** The most names of one group. */
const MOST_NAMES = 12;
/** From near to far: five colours of viridis. */
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

/** @typedef {{members: number[], height: number, halves: Cluster[]}} Cluster */

/** @param {number} share From 0 to 1. */
function rampColour(share) {
  const place = Math.min(share, 0.9999) * (RAMP.length - 1);
  return `rgb(${between(RAMP[Math.floor(place)], RAMP[Math.floor(place) + 1], place % 1).map(Math.round)})`;
}

/**
 * Average-linkage clustering.
 * @param {number[][]} distances
 * @returns {Cluster}
 */
function clustered(distances) {
  const gaps = distances.map((row) => [...row]);
  /** @type {Map<number, Cluster>} */
  const clusters = new Map(distances.map((_, index) => [index, { members: [index], height: 0, halves: [] }]));
  const get = (/** @type {number} */ key) => /** @type {Cluster} */ (clusters.get(key));
  while (clusters.size > 1) {
    let [a, b] = clusters.keys();
    for (const i of clusters.keys()) for (const j of clusters.keys()) if (i < j && gaps[i][j] < gaps[a][b]) [a, b] = [i, j];
    const [first, second, height] = [get(a), get(b), gaps[a][b]];
    const members = [...first.members, ...second.members];
    const share = second.members.length / members.length;
    for (const k of clusters.keys()) gaps[a][k] = gaps[k][a] = gaps[a][k] + share * (gaps[b][k] - gaps[a][k]);
    clusters.set(a, { members, height, halves: [first, second] });
    clusters.delete(b);
  }
  return get(0);
}

/** @param {any} result */
function heatMap(result) {
  /** @type {any[]} */
  const measured = result.pairs.filter((/** @type {any} */ pair) => pair.travel !== null).sort((/** @type {any} */ p, /** @type {any} */ q) => p.travel - q.travel);
  // In a large set, those with the nearest neighbours are kept.
  const ranked = new Set([...measured.flatMap((pair) => [pair.a, pair.b]), ...upTo(result.structures.length)]);
  const shown = [...ranked].slice(0, MOST_STRUCTURES).sort((a, b) => a - b);
  const travels = new Map(measured.flatMap((pair) => [[`${pair.a} ${pair.b}`, pair.travel], [`${pair.b} ${pair.a}`, pair.travel]]));
  /** @type {(number | undefined)[][]} */
  const matrix = shown.map((a) => shown.map((b) => (a === b ? 0 : travels.get(`${a} ${b}`))));
  const most = matrix.flat().reduce((/** @type {number} */ high, travel) => Math.max(high, travel ?? 0), 0) || 1;
  const tree = clustered(matrix.map((row) => row.map((travel) => travel ?? 1.25 * most)));

  const [left, top, size] = [190, 74, 480];
  const step = size / shown.length;
  const picture = drawing("heat", "Travel between structures", [770, top + size + 12]);
  const name = (/** @type {number} */ k) => result.structures[shown[k]];
  picture.append(svg("rect", { x: left, y: top, width: size, height: size, fill: "#e3e5e9" }));
  tree.members.forEach((a, row) => {
    const text = name(a).length > 26 ? `…${name(a).slice(-25)}` : name(a);
    if (step > 6) picture.append(label(text, [left - 6, top + (row + 0.5) * step], { "text-anchor": "end", dy: "0.35em", "font-size": Math.min(12, step) }));
    tree.members.forEach((b, column) => {
      const travel = matrix[a][b];
      if (travel === undefined) return;
      const box = { x: left + column * step, y: top + row * step, width: step, height: step, "shape-rendering": "crispEdges" };
      picture.append(svg("rect", { class: "pair", ...box, fill: rampColour(travel / most) }, svg("title", {}, `${name(a)}\n${name(b)}\n${travel.toFixed(4)} Å`)));
    });
  });
  /** Draws a cluster's branches, and returns where they meet. @type {(cluster: Cluster) => Vector} */
  const branch = ({ members, height, halves }) => {
    if (!halves.length) return [left + (tree.members.indexOf(members[0]) + 0.5) * step, top - 2];
    const [[a, b], y] = [halves.map(branch), top - 4 - (66 * height) / (tree.height || 1)];
    picture.append(polyline([a, [a[0], y], [b[0], y], b], { class: "branch", stroke: INK }));
    return [(a[0] + b[0]) / 2, y];
  };
  branch(tree);
  for (const k of upTo(60)) {
    picture.append(svg("rect", { x: left + size + 14, y: top + size - 8 * (k + 1), width: 14, height: 8.5, fill: rampColour(k / 59) }));
  }
  for (const k of upTo(5)) {
    picture.append(label(((most * k) / 4).toPrecision(2), [left + size + 33, top + size * (1 - k / 4) + 4], { "text-anchor": "start", "font-size": 12 }));
  }
  picture.append(label("travel (Å per atom)", [-(top + size / 2), 764], { transform: "rotate(-90)", "font-size": 14 }));
  const part = shown.length < ranked.size ? ` These are the ${shown.length} structures with the nearest neighbours, of ${ranked.size}.` : "";
  return figure(picture, `Ordered by average-linkage clustering. Grey pairs are not listed, or not comparable.${part}`);
}

/** How many structures are distinct and novel. @param {any} result */
function setSummary(result) {
  const each = result.max_move_limit ? ` and ${+result.max_move_limit.toPrecision(6)} Å for each atom` : "";
  const rule = `${result.within === null ? "" : ` within ${result.within} Å${each}`}, at a grain of ${result.grain} atoms.`;
  if (result.paired) {
    const { rows, matched, match_rate, mean_rmsd } = result.paired;
    return `${matched} of ${rows} rows match${rule} The match rate is ${(100 * match_rate).toFixed(2)}%${matched ? `, and their mean rmsd ${mean_rmsd.toFixed(4)} Å` : ""}.`;
  }
  const counts = [
    ...(result.references ? [`${result.structures.length - result.references} against ${result.references} references`] : []),
    ...(result.unique ? [`${result.unique.length} distinct`] : []),
    ...(result.novel ? [`${result.novel.length} novel`] : []),
    ...(result.groups_only ? [] : [`${result.pairs.length} pairs listed`]),
  ];
  return `${counts.join(", ")}${rule}`;
}

/** The first inputs, each with its nearest reference. @param {any} result */
function noveltyCard(result) {
  const novel = new Set(result.novel);
  /** @type {Map<number, number>} */
  const travels = new Map(result.pairs.filter((/** @type {any} */ pair) => result.nearest?.[pair.a] === pair.b).map((/** @type {any} */ pair) => [pair.a, pair.travel]));
  const inputs = result.structures.length - result.references;
  /** @type {Column<number>[]} */
  const columns = [
    ["input", (k) => result.structures[k]],
    ["nearest reference", (k) => result.structures[result.nearest?.[k]] ?? (novel.has(k) ? "none: novel" : "not reached")],
    ["travel Å", (k) => travels.get(k) ?? Infinity, (k) => travels.get(k)?.toFixed(4) ?? "–"],
    ["novel", (k) => (novel.has(k) ? "yes" : "no")],
  ];
  return card(inputs > MOST_PAIRS ? `The first ${MOST_PAIRS} inputs` : "Inputs", [], sortableTable("inputs", upTo(Math.min(inputs, MOST_PAIRS)), columns).element);
}

/** @param {any} result */
function groupsCard(result) {
  const names = (/** @type {number[]} */ group) => group.slice(0, MOST_NAMES).map((k) => result.structures[k]).join(", ") + (group.length > MOST_NAMES ? ` and ${group.length - MOST_NAMES} more` : "");
  const items = result.groups.slice(0, MOST_PAIRS).map((/** @type {number[]} */ group) => html("li", {}, names(group)));
  return card(items.length < result.groups.length ? `The first ${MOST_PAIRS} groups of duplicates` : "Groups of duplicates", [], html("ol", { id: "groups", class: "scroll" }, ...items));
}

/** @param {any} result @param {{bonding: Bonding | null}} extras */
function distancePage(result, extras) {
  /** @type {(key: string, title: string) => Column<any>} */
  const figureOf = (key, title) => [title, (pair) => pair[key] ?? Infinity, (pair) => pair[key]?.toFixed(4) ?? (pair.comparable ? "–" : "not comparable")];
  /** @type {Column<any>[]} */
  const columns = [
    ["a", (pair) => result.structures[pair.a]],
    ["b", (pair) => result.structures[pair.b]],
    figureOf("travel", "travel Å"),
    figureOf("g1", "G₁ Å"),
    figureOf("k1", "K₁ Å"),
    figureOf("metric", "metric"),
    figureOf("max_move", "max move Å"),
  ];
  const nearest = [...result.pairs].sort((p, q) => (p.travel ?? 1e9) - (q.travel ?? 1e9)).slice(0, MOST_PAIRS);
  const listing = card(nearest.length < result.pairs.length ? `The nearest ${MOST_PAIRS} pairs` : "Pairs", [], sortableTable("pairs", nearest, columns).element);
  const warnings = [...result.warnings, ...result.skipped.map((/** @type {string} */ error) => `Skipped ${error}`)];
  const cards = [...(result.novel ? [noveltyCard(result)] : []), ...(result.groups.length ? [groupsCard(result)] : [])];
  if (!result.groups_only || result.pairs.length) cards.splice(result.novel ? cards.length : 0, 0, heatMap(result), listing);
  const viewer = result.mechanism ? new Viewer() : null;
  if (viewer) {
    cards.push(viewer.card("The mechanism"));
    listing.append(html("dl", { id: "details" }, ...mechanismFacts(result.mechanism)));
  }
  const parts = [heading(`Distances between ${result.structures.length} structures`, [setSummary(result)], { ...result, warnings }), html("div", { class: "grid wide" }, ...cards)];
  return { parts, start: () => viewer?.show(result.mechanism, extras.bonding) };
}
