// A mechanism in three dimensions, drawn back to front on a canvas.

/** The time from one end of the path to the other, in ms. */
const PLAY_TIME = 2400;
/** The most atoms to draw. */
const MOST_ATOMS = 6000;
/** The most atoms between which bonds are sought. */
const MOST_BONDED = 1000;

/** A curved trail is drawn in this many pieces. */
const CURVE_PIECES = 12;

/** @typedef {{depth: number, paint: () => void}} Shape */

/** @type {(a: Vector, b: Vector) => Vector} */
const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);

/** @type {(a: Vector) => Vector} */
const unit = (a) => a.map((x) => x / Math.hypot(...a));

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

class Viewer {
  constructor() {
    const help = "The structure. Drag or use the arrow keys to turn it; scroll or press + and − to zoom.";
    this.canvas = html("canvas", { id: "view", tabindex: 0, role: "img", "aria-label": help, title: help });
    this.slider = html("input", { id: "path", type: "range", min: 0, max: 100, value: 0, "aria-label": "Place on the path" });
    this.place = html("output");
    this.play = button("Play", () => this.toggle(), { id: "play", class: "main" });
    this.showCell = html("input", { id: "cell", type: "checkbox", checked: "" });
    this.showArrows = html("input", { id: "arrows", type: "checkbox", checked: "" });
    this.showBonds = html("input", { id: "bonds", type: "checkbox" });
    this.repeats = ["a", "b", "c"].map((name) =>
      html("select", { id: `repeats-${name}`, "aria-label": `Repeats along ${name}` }, ...upTo(8).map((k) => html("option", {}, `${k + 1}`))),
    );
    this.legend = html("span");
    this.views = html("span");
    /** @type {any} */
    this.mechanism = null;
    /** The directions of right, up and toward the viewer. */
    this.camera = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
    this.zoom = 1.12;
    this.playing = 0;
    this.listen();
  }

  /** The card that holds the view and its controls. @param {Node | string} title */
  card(title) {
    const save = button("Save PNG", () => this.canvas.toBlob((blob) => download("mechanism.png", blob)));
    const options = [html("label", {}, this.showCell, "cell"), html("label", {}, this.showBonds, "bonds"), html("label", {}, this.showArrows, "shuffles")];
    const rows = [
      [this.play, "initial", this.slider, "final", this.place],
      [...options, html("span", {}, "repeats", ...this.repeats), this.legend],
      [this.views],
    ];
    return card(title, [save], this.canvas, ...rows.map((row) => html("div", { class: "controls" }, ...row)));
  }

  listen() {
    for (const control of [this.slider, this.showCell, this.showBonds, this.showArrows, ...this.repeats]) {
      for (const kind of ["input", "change"]) control.addEventListener(kind, () => this.draw());
    }
    this.slider.addEventListener("input", () => this.playing && this.toggle());
    /** @type {Vector | null} */
    let last = null;
    this.canvas.onpointerdown = (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      last = [event.clientX, event.clientY];
    };
    this.canvas.onlostpointercapture = () => (last = null);
    this.canvas.onpointermove = (event) => {
      if (!last) return;
      this.turn((event.clientX - last[0]) / 120, (event.clientY - last[1]) / 120);
      last = [event.clientX, event.clientY];
    };
    this.canvas.onwheel = (event) => {
      event.preventDefault();
      this.magnify(1.1 ** -Math.sign(event.deltaY));
    };
    this.canvas.onkeydown = (event) => {
      const turn = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
      const factor = { "+": 1.15, "=": 1.15, "-": 1 / 1.15 }[event.key];
      if (event.ctrlKey || event.metaKey || !(turn || factor)) return;
      event.preventDefault();
      if (turn) this.turn(turn[0], turn[1]);
      if (factor) this.magnify(factor);
    };
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  /** @param {any} mechanism */
  show(mechanism) {
    this.mechanism = mechanism;
    const counts = mechanism.initial.lattice.map((/** @type {Vector} */ vector) => Math.round(7.5 / Math.hypot(...vector)));
    this.repeats.forEach((select, k) => (select.value = String(Math.min(4, Math.max(1, counts[k])))));
    // The bonds of a close-packed metal would hide its atoms.
    this.showBonds.checked = mechanism.species.some((/** @type {string} */ symbol) => look(symbol).radius < 1.15);
    this.legend.replaceChildren(...elementLegend(mechanism.species));
    /** @type {{axis: Vector, strain: number}[]} */
    const strains = mechanism.crystallography.principal_strains;
    const along = (/** @type {number} */ k) => {
      const [toward, right] = [strains[k].axis, strains[k === 0 ? 2 : 0].axis];
      this.camera = [right, cross(toward, right), toward];
      this.draw();
    };
    const buttons = strains.map(({ strain }, k) => button(`${percent(strain)}%`, () => along(k), { id: `along-${k}` }));
    const zooms = [button("+", () => this.magnify(1.2), { "aria-label": "Zoom in" }), button("−", () => this.magnify(1 / 1.2), { "aria-label": "Zoom out" })];
    this.views.replaceChildren("look along the strain", ...buttons, "zoom", ...zooms);
    along(1);
    this.turn(0.45, 0.3);
  }

  /** @param {number} sideways @param {number} down In radians. */
  turn(sideways, down) {
    const [right, up, toward] = this.camera;
    const facing = unit(plus(plus(toward, right, -Math.tan(Math.max(-1, Math.min(1, sideways)))), up, Math.tan(Math.max(-1, Math.min(1, down)))));
    const across = unit(cross(up, facing));
    this.camera = [across, cross(facing, across), facing];
    this.draw();
  }

  /** @param {number} factor */
  magnify(factor) {
    this.zoom = Math.min(12, Math.max(0.2, this.zoom * factor));
    this.draw();
  }

  /** Starts or stops the movie, which swings from end to end. */
  toggle() {
    this.play.textContent = this.playing ? "Play" : "Pause";
    cancelAnimationFrame(this.playing);
    const began = performance.now() - (Math.acos(1 - Number(this.slider.value) / 50) / Math.PI) * PLAY_TIME;
    const frame = () => {
      this.slider.value = String(50 - 50 * Math.cos((Math.PI * (performance.now() - began)) / PLAY_TIME));
      this.draw();
      this.playing = requestAnimationFrame(frame);
    };
    this.playing = this.playing ? 0 : requestAnimationFrame(frame);
  }

  draw() {
    const [width, height, ratio] = [this.canvas.clientWidth, this.canvas.clientHeight, Math.max(2, devicePixelRatio)];
    if (!this.mechanism || !width) return;
    Object.assign(this.canvas, { width: width * ratio, height: height * ratio });
    const pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    pen.scale(ratio, ratio);
    pen.lineCap = "round";
    const shapes = this.shapes(pen, width, height);
    for (const shape of shapes.sort((a, b) => a.depth - b.depth)) shape.paint();
    this.place.textContent = `${this.slider.value}%`;
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} width
   * @param {number} height
   * @returns {Shape[]}
   */
  shapes(pen, width, height) {
    const { initial, final, species, bends } = this.mechanism;
    /** @type {(atom: number, s: number) => Vector} */
    const onPath = (atom, s) => {
      /** @type {Vector[]} */
      const waves = bends?.[atom] ?? [];
      return waves.reduce((sum, wave, k) => plus(sum, wave, Math.sin((k + 1) * Math.PI * s)), between(initial.frac[atom], final.frac[atom], s));
    };
    const share = Number(this.slider.value) / 100;
    const lattice = upTo(3).map((k) => between(initial.lattice[k], final.lattice[k], share));
    const counts = this.repeats.map((select) => Number(select.value));
    const corners = upTo(8).map((k) => [k & 1, (k >> 1) & 1, k >> 2]);
    const fromCentre = (/** @type {Vector} */ frac, basis = lattice) => combined(plus(frac, counts, -0.5), basis);
    // The scale suits both ends and every direction, so that nothing jumps.
    const reach = (/** @type {Vector[]} */ basis) => corners.map((corner) => Math.hypot(...fromCentre(corner.map((x, k) => x * counts[k]), basis)));
    const scale = (this.zoom * Math.min(width, height)) / 2 / (Math.max(...reach(initial.lattice), ...reach(final.lattice)) + 0.5);
    const project = (/** @type {Vector} */ frac) => {
      const [x, y, z] = this.camera.map((axis) => dot(axis, fromCentre(frac)));
      return [width / 2 + scale * x, height / 2 - scale * y, z];
    };
    /** @type {(points: Vector[], colour: string, thickness: number, depth: number) => Shape} */
    const stroke = (points, colour, thickness, depth) => ({
      depth,
      paint() {
        Object.assign(pen, { strokeStyle: colour, lineWidth: thickness });
        pen.beginPath();
        for (const [x, y] of points) pen.lineTo(x, y);
        pen.stroke();
      },
    });

    /** @type {Shape[]} */
    const shapes = [];
    for (const corner of this.showCell.checked ? corners : []) {
      for (const axis of upTo(3).filter((k) => !corner[k])) {
        // An edge is cut into pieces, so that it can pass both behind and before atoms.
        const at = (/** @type {number} */ k) => project(corner.map((x, i) => (i === axis ? k / 10 : x)));
        shapes.push(...upTo(10).map((k) => stroke([at(k), at(k + 1)], INK, 1.3, at(k + 0.5)[2])));
      }
    }
    const atoms = Math.min(MOST_ATOMS, counts[0] * counts[1] * counts[2] * species.length);
    /** @type {{radius: number, position: Vector, frac: Vector}[]} */
    const placed = [];
    for (const index of upTo(atoms)) {
      const [atom, cell] = [index % species.length, Math.floor(index / species.length)];
      const offset = [cell % counts[0], Math.floor(cell / counts[0]) % counts[1], Math.floor(cell / counts[0] / counts[1])];
      const at = (/** @type {number} */ s) => project(plus(onPath(atom, s), offset));
      const [[x, y, depth], radius] = [at(share), scale * (0.14 + 0.22 * look(species[atom]).radius)];
      shapes.push({ depth, paint: () => pen.drawImage(sphere(species[atom]), x - radius, y - radius, 2 * radius, 2 * radius) });
      if (this.showBonds.checked && atoms <= MOST_BONDED) {
        const frac = plus(onPath(atom, share), offset);
        const here = { radius: look(species[atom]).radius, position: fromCentre(frac), frac };
        const bonded = placed.filter((other) => Math.hypot(...plus(other.position, here.position, -1)) < 1.2 * (other.radius + here.radius));
        for (const end of bonded.map((other) => project(other.frac))) {
          shapes.push(stroke([[x, y], end], "#aab1bd", 0.11 * scale, Math.min(depth, end[2]) - 1e-3));
        }
        placed.push(here);
      }
      const pieces = bends?.length ? CURVE_PIECES : 1;
      const trail = upTo(pieces + 1).map((k) => at(k / pieces));
      const tip = trail[pieces];
      const [dx, dy] = plus(tip, trail[pieces - 1], -1).map((part) => part * pieces);
      if (!this.showArrows.checked || Math.hypot(dx, dy) < 3) continue;
      const head = Math.min(0.45, (0.2 * scale) / Math.hypot(dx, dy));
      const barb = (/** @type {number} */ side) => [tip[0] - head * (dx + 0.55 * side * dy), tip[1] - head * (dy - 0.55 * side * dx)];
      shapes.push(stroke([...trail, barb(1), tip, barb(-1)], "#005a8f", Math.max(1.5, 0.08 * scale), depth + 1e-3));
    }
    this.canvas.dataset.atoms = String(atoms);
    return shapes;
  }
}
