// A block at one place along its path, as shapes to paint from back to front.

/** A curved trail is drawn in this many pieces. */
const CURVE_PIECES = 12;
/** The room around the atoms' centres, in Å. */
const MARGIN = 0.9;
/** An empty site is drawn if this many drawn atoms are within this many Å of it. */
const [SITE_NEIGHBOURS, SITE_REACH] = [3, 3.2];
const BOND_COLOURS = { kept: "#aab1bd", broken: ORANGE, formed: GREEN };

/** @typedef {{depth: number, paint: () => void}} Shape */
/** @typedef {{camera: Vector[], zoom: number, width: number, height: number}} View */

/** @type {Map<string, HTMLCanvasElement>} */
const SPHERES = new Map();

/** A shaded ball, drawn once for each element. @param {string} symbol */
function sphere(symbol) {
  const known = SPHERES.get(symbol);
  if (known) return known;
  const canvas = html("canvas", { width: 192, height: 192 });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const light = pen.createRadialGradient(68, 62, 4, 90, 88, 108);
  ["#ffffffd0", "#ffffff30", "#00000010", "#00000080"].forEach((colour, k) => light.addColorStop([0, 0.3, 0.6, 1][k], colour));
  pen.arc(96, 96, 94, 0, 2 * Math.PI);
  for (const fill of [look(symbol).colour, light]) {
    pen.fillStyle = fill;
    pen.fill();
  }
  SPHERES.set(symbol, canvas);
  return canvas;
}

/** @param {Bonding} bonding */
function bondLegend({ bonds }) {
  const entries = Object.entries(BOND_COLOURS).filter(([fate]) => bonds.some((bond) => bond[3] === fate));
  return entries.map(([fate, colour]) => html("span", { class: fate }, html("i", { class: "swatch bond", style: `background: ${colour}` }), fate));
}

class Scene {
  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {any} mechanism
   * @param {Block} block
   * @param {number} share The place along the path.
   * @param {View} view
   */
  constructor(pen, mechanism, block, share, view) {
    this.pen = pen;
    this.mechanism = mechanism;
    this.block = block;
    this.share = share;
    this.view = view;
    this.lattice = latticeAt(mechanism, share);
    this.centre = block.atoms.reduce((sum, copy) => plus(sum, this.fractions(copy, 0.5), 1 / block.atoms.length), [0, 0, 0]);
    // The scale suits both ends, so that nothing jumps along the path.
    const ends = [0, 1].flatMap((end) => block.atoms.map((copy) => combined(plus(this.fractions(copy, end), this.centre, -1), latticeAt(mechanism, end))));
    const fit = (/** @type {number} */ size, /** @type {number} */ k) => size / 2 / (ends.reduce((most, end) => Math.max(most, Math.abs(dot(view.camera[k], end))), 1) + MARGIN);
    this.scale = view.zoom * Math.min(...[view.width, view.height].map(fit));
    this.places = block.atoms.map((copy) => this.project(this.fractions(copy, share)));
  }

  /** @param {Copy} copy @param {number} share */
  fractions({ atom, cell }, share) {
    return plus(onPath(this.mechanism, atom, share), cell);
  }

  /** Pixels across and down, and the height toward the eye in Å. @param {Vector} frac */
  project(frac) {
    const [x, y, z] = this.view.camera.map((axis) => dot(axis, combined(plus(frac, this.centre, -1), this.lattice)));
    return [this.view.width / 2 + this.scale * x, this.view.height / 2 - this.scale * y, z];
  }

  /** @param {Vector[]} points @param {string} colour @param {number} thickness @param {number} depth @returns {Shape} */
  stroke(points, colour, thickness, depth, opacity = 1) {
    const { pen } = this;
    const paint = () => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: thickness, globalAlpha: opacity });
      pen.beginPath();
      for (const [x, y] of points) pen.lineTo(x, y);
      pen.stroke();
      pen.globalAlpha = 1;
    };
    return { depth, paint };
  }

  /** @returns {Shape[]} */
  atoms() {
    return this.places.map(([x, y, depth], index) => {
      const symbol = this.mechanism.species[this.block.atoms[index].atom];
      const radius = this.scale * (0.14 + 0.22 * look(symbol).radius);
      return { depth, paint: () => this.pen.drawImage(sphere(symbol), x - radius, y - radius, 2 * radius, 2 * radius) };
    });
  }

  /** A ring at each site that only one end has filled, among the block's atoms. Its atom fades toward the other end. @returns {Shape[]} */
  emptySites() {
    if (!this.mechanism.vacancies) return [];
    const { species, end, frac } = this.mechanism.vacancies;
    const [fullAt, radius] = [end === "initial" ? 0 : 1, this.scale * (0.14 + 0.22 * look(species).radius)];
    const atoms = this.block.atoms.map((copy) => this.fractions(copy, fullAt));
    const [low, high] = [Math.min, Math.max].map((extreme) => upTo(3).map((k) => Math.floor(extreme(...atoms.map((place) => place[k])))));
    const lattice = latticeAt(this.mechanism, fullAt);
    const isAmongAtoms = (/** @type {Vector} */ site) => atoms.filter((place) => Math.hypot(...combined(plus(place, site, -1), lattice)) < SITE_REACH).length >= SITE_NEIGHBOURS;
    const sites = cellsBetween(low, high).flatMap((cell) => frac.map((/** @type {Vector} */ site) => plus(site, cell))).filter(isAmongAtoms);
    return sites.map((site) => {
      const [x, y, depth] = this.project(site);
      const ring = upTo(25).map((k) => [x + radius * Math.cos((k * Math.PI) / 12), y + radius * Math.sin((k * Math.PI) / 12)]);
      const paint = () => {
        this.pen.globalAlpha = 0.6 * (1 - Math.abs(this.share - fullAt));
        this.pen.drawImage(sphere(species), x - radius, y - radius, 2 * radius, 2 * radius);
        this.stroke(ring, INK, 1.5, depth).paint();
      };
      return { depth, paint };
    });
  }

  /** The cell that holds the block's centre. An edge is cut into pieces, so that it can pass both behind and before atoms. */
  cell() {
    const edge = (/** @type {Vector} */ corner, /** @type {number} */ axis) => {
      const at = (/** @type {number} */ k) => this.project(corner.map((x, i) => Math.floor(this.centre[i] + 1e-6) + (i === axis ? k / 10 : x)));
      return upTo(10).map((k) => this.stroke([at(k), at(k + 1)], INK, 1.3, at(k + 0.5)[2]));
    };
    return cellsBetween([0, 0, 0], [1, 1, 1]).flatMap((corner) => upTo(3).filter((k) => !corner[k]).flatMap((axis) => edge(corner, axis)));
  }

  /** A bond that breaks fades along the path, and one that forms grows. */
  bonds() {
    return this.block.bonds.map(({ ends, fate }) => {
      const [from, to] = ends.map((index) => this.places[index]);
      const strength = { kept: 1, broken: 1 - this.share, formed: this.share }[fate];
      return this.stroke([from, to], BOND_COLOURS[fate], (0.035 + 0.095 * strength) * this.scale, Math.min(from[2], to[2]) - 1e-3, 0.35 + 0.65 * strength);
    });
  }

  /** Each atom's shuffle, as an arrow along its path. */
  trails() {
    const pieces = this.mechanism.bends?.length || this.mechanism.relaxed ? CURVE_PIECES : 1;
    return this.block.atoms.flatMap((copy, index) => {
      const trail = upTo(pieces + 1).map((k) => this.project(this.fractions(copy, k / pieces)));
      const tip = trail[pieces];
      const [dx, dy] = plus(tip, trail[pieces - 1], -1).map((part) => part * pieces);
      if (Math.hypot(dx, dy) < 3) return [];
      const head = Math.min(0.45, (0.2 * this.scale) / Math.hypot(dx, dy));
      const barb = (/** @type {number} */ side) => [tip[0] - head * (dx + 0.55 * side * dy), tip[1] - head * (dy - 0.55 * side * dx)];
      return [this.stroke([...trail, barb(1), tip, barb(-1)], "#005a8f", Math.max(1.2, 0.055 * this.scale), this.places[index][2] + 1e-3)];
    });
  }
}
