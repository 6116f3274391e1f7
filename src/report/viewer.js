// The view of a mechanism, and its controls.

/** The time from one end of the path to the other, in ms. */
const PLAY_TIME = 2400;
/** The first view is turned this far from the block's rows, sideways and down, in radians. */
const FIRST_TURN = [0.18, 0.24];
/** With this many bonds at an atom, a crystal of one element is a close-packed metal. */
const CLOSE_PACKED = 7.5;

class Viewer {
  constructor() {
    const help = "The structure. Drag or use the arrow keys to turn it; scroll or press + and − to zoom.";
    this.canvas = html("canvas", { id: "view", tabindex: 0, role: "img", "aria-label": help, title: help });
    this.slider = html("input", { id: "path", type: "range", min: 0, max: 100, value: 0, "aria-label": "Place on the path" });
    this.place = html("output");
    this.play = button("Play", () => this.toggle(), { id: "play", class: "main" });
    this.showCell = html("input", { id: "cell", type: "checkbox" });
    this.showArrows = html("input", { id: "arrows", type: "checkbox" });
    this.showBonds = html("input", { id: "bonds", type: "checkbox" });
    this.extent = html("select", { id: "extent", "aria-label": "How much is drawn" }, ...[...BLOCK_ATOMS.keys(), ONE_CELL].map((name) => html("option", {}, name)));
    this.legend = html("span");
    this.views = html("span");
    /** @type {any} */
    this.mechanism = null;
    this.bonding = NO_BONDS;
    /** @type {Block | null} */
    this.block = null;
    /** The directions of right, up and toward the viewer. */
    this.camera = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];
    this.zoom = 1;
    this.playing = 0;
    /** Hears of each place that is drawn, from 0 to 1. @type {(share: number) => void} */
    this.onDraw = () => {};
    this.listen();
  }

  /** The card that holds the view and its controls. @param {Node | string} title */
  card(title) {
    const save = button("Save PNG", () => this.canvas.toBlob((blob) => download("mechanism.png", blob)));
    const options = [html("label", {}, this.showCell, "cell"), html("label", {}, this.showBonds, "bonds"), html("label", {}, this.showArrows, "shuffles")];
    const rows = [
      [this.play, "initial", this.slider, "final", this.place],
      [...options, this.extent],
      [this.legend],
      [this.views],
    ];
    return card(title, [save], this.canvas, ...rows.map((row) => html("div", { class: "controls" }, ...row)));
  }

  listen() {
    for (const control of [this.slider, this.showCell, this.showBonds, this.showArrows]) {
      for (const kind of ["input", "change"]) control.addEventListener(kind, () => this.draw());
    }
    this.extent.addEventListener("change", () => {
      this.cut();
      this.draw();
    });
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

  /** @param {any} mechanism @param {Bonding | null} bonding */
  show(mechanism, bonding) {
    [this.mechanism, this.bonding] = [mechanism, bonding ?? NO_BONDS];
    // The bonds of a close-packed metal would hide its atoms.
    this.showBonds.checked = Math.max(...this.bonding.coordination) < CLOSE_PACKED || new Set(mechanism.species).size > 1;
    this.showArrows.checked = !this.showBonds.checked || mechanism.bends !== undefined;
    this.legend.replaceChildren(...elementLegend(mechanism.species), ...bondLegend(this.bonding));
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
    this.camera = usefulSide(mechanism);
    this.cut();
    this.turn(FIRST_TURN[0], FIRST_TURN[1]);
  }

  /** Chooses the atoms to draw. */
  cut() {
    this.block = cutBlock(this.mechanism, this.bonding, this.extent.value);
    this.showCell.checked = this.extent.value === ONE_CELL;
    this.canvas.dataset.atoms = String(this.block.atoms.length);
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
    if (!this.block || !width) return;
    Object.assign(this.canvas, { width: width * ratio, height: height * ratio });
    const pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    pen.scale(ratio, ratio);
    pen.lineCap = "round";
    const scene = new Scene(pen, this.mechanism, this.block, Number(this.slider.value) / 100, { camera: this.camera, zoom: this.zoom, width, height });
    const shapes = [
      ...scene.atoms(),
      ...scene.emptySites(),
      ...(this.showCell.checked ? scene.cell() : []),
      ...(this.showBonds.checked ? scene.bonds() : []),
      ...(this.showArrows.checked ? scene.trails() : []),
    ];
    for (const shape of shapes.sort((a, b) => a.depth - b.depth)) shape.paint();
    this.place.textContent = `${this.slider.value}%`;
    this.onDraw(Number(this.slider.value) / 100);
  }
}
