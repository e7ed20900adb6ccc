// The frame of a chart: axes, a tooltip, and zooming by a drag. What is inside is painted on a canvas,
// which stays quick with 100 lines of 4000 tones; the axes are SVG, so they are text.

import { fill, h, svg } from "../core/dom.js";
import { button } from "../ui/parts.js";
import { resolved } from "./colours.js";
import { scale } from "./scale.js";

const MARGIN = { left: 27, right: 12, top: 8, bottom: 40 };
const DIGIT_PX = 7;
const SHORTEST_DRAG_PX = 8;

/**
 * `show` takes a picture: `xRange`, `yRange(xRange)`, `shaded`, `paint(context, x, y)`, and `probe(x, y, point)`,
 * which gives `{rows, lineId}` for the tooltip at a point in pixels.
 */
export class Plot {
  #canvas = h("canvas");
  #axes = svg("svg", { role: "img" });
  #cursor = h("div.cursor", { hidden: true });
  #tooltip = h("div.tooltip", { hidden: true });
  #reset = button("Reset zoom", () => this.#zoomTo(null), { kind: "small" });
  #options;
  #picture;
  #scales;
  #zoom = null;
  #dragFromPx = null;

  /** An axis is `{title, whole}`. `onPick` gets the id of a line that is clicked. */
  constructor({ x, y, heightPx = 280, onPick, signal }) {
    this.#options = { x, y, onPick };
    this.#axes.ariaLabel = `${y.title} against ${x.title}`;
    this.#reset.hidden = true;
    const parts = [this.#canvas, this.#cursor, this.#axes, this.#tooltip, this.#reset];
    this.element = h("figure.plot", { style: { "--height": `${heightPx}px` } }, parts);
    this.#axes.onpointerdown = (event) => this.#press(event);
    this.#axes.onpointermove = (event) => this.#point(event);
    this.#axes.onpointerup = (event) => this.#release(event);
    this.#axes.onpointercancel = () => this.#leave();
    // A finger leaves as it lifts, and its tooltip should stay.
    this.#axes.onpointerleave = (event) => event.pointerType === "touch" || this.#leave();
    const sizes = new ResizeObserver(() => this.#draw());
    sizes.observe(this.element);
    signal.addEventListener("abort", () => sizes.disconnect());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw(), { signal });
  }

  show(picture) {
    this.#picture = picture;
    this.#draw();
  }

  #zoomTo(range) {
    this.#zoom = range;
    this.#reset.hidden = !range;
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!this.#picture || !width) return;
    const box = { right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom };
    const xRange = this.#zoom ?? this.#picture.xRange;
    const y = scale(this.#picture.yRange(xRange), [box.bottom, box.top], height / 42, {
      outward: true,
      ...this.#options.y,
    });
    // Short labels all get the same room, so that charts under each other line up.
    box.left = MARGIN.left + DIGIT_PX * Math.max(4, ...y.ticks.map((tick) => y.label(tick).length));
    const x = scale(xRange, [box.left, box.right], width / 70, this.#options.x);
    this.#scales = { x, y, box };
    this.#drawAxes(height);

    Object.assign(this.#canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const context = this.#canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.rect(box.left - 3, box.top - 4, box.right - box.left + 7, box.bottom - box.top + 5);
    context.clip();
    context.fillStyle = resolved("var(--unused)");
    for (const [from, to] of this.#picture.shaded.map((stretch) => stretch.map(x.toPx))) {
      context.fillRect(from, box.top, to - from, box.bottom - box.top);
    }
    context.fillStyle = resolved("var(--grid)");
    for (const tick of x.ticks) context.fillRect(Math.round(x.toPx(tick)), box.top, 1, box.bottom - box.top);
    for (const tick of y.ticks) context.fillRect(box.left, Math.round(y.toPx(tick)), box.right - box.left, 1);
    context.fillStyle = resolved("var(--faint)");
    context.fillRect(box.left, box.bottom, box.right - box.left, 1);
    this.#picture.paint(context, x, y);
  }

  #drawAxes(height) {
    const { x, y, box } = this.#scales;
    const text = (content, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, content);
    const turned = `translate(11 ${(box.top + box.bottom) / 2}) rotate(-90)`;
    fill(
      this.#axes,
      x.ticks.map((tick) => text(x.label(tick), { x: x.toPx(tick), y: box.bottom + 17 })),
      y.ticks.map((tick) =>
        text(y.label(tick), { x: box.left - 7, y: y.toPx(tick) + 4, "text-anchor": "end" }),
      ),
      text(this.#options.x.title, { class: "title", x: (box.left + box.right) / 2, y: height - 4 }),
      text(this.#options.y.title, { class: "title", transform: turned }),
    );
  }

  #pointOf(event) {
    const { left, top } = this.element.getBoundingClientRect();
    const { box } = this.#scales;
    return { x: Math.min(Math.max(event.clientX - left, box.left), box.right), y: event.clientY - top };
  }

  #press(event) {
    if (event.button) return;
    this.#dragFromPx = this.#pointOf(event).x;
    this.#axes.setPointerCapture(event.pointerId);
    this.#point(event);
  }

  #point(event) {
    const { x, y, box } = this.#scales;
    const point = this.#pointOf(event);
    const fromPx = this.#dragFromPx ?? point.x;
    const band = {
      left: Math.min(fromPx, point.x),
      width: Math.abs(point.x - fromPx),
      top: box.top,
      height: box.bottom - box.top,
    };
    for (const [side, px] of Object.entries(band)) this.#cursor.style[side] = `${px}px`;
    const found = this.#picture.probe(x, y, point);
    this.#cursor.hidden = false;
    this.#tooltip.hidden = !found;
    if (!found) return;
    fill(
      this.#tooltip,
      found.rows.map((row) => h("div", {}, row)),
    );
    const { offsetWidth, offsetHeight } = this.#tooltip;
    const left =
      point.x + 14 + offsetWidth < box.right ? point.x + 14 : Math.max(point.x - 14 - offsetWidth, 0);
    const top = Math.max(Math.min(point.y, box.bottom) - offsetHeight - 8, 0);
    Object.assign(this.#tooltip.style, { left: `${left}px`, top: `${top}px` });
  }

  #release(event) {
    if (this.#dragFromPx === null) return;
    const { x, y } = this.#scales;
    const point = this.#pointOf(event);
    const edges = [this.#dragFromPx, point.x].sort((a, b) => a - b);
    this.#dragFromPx = null;
    if (edges[1] - edges[0] >= SHORTEST_DRAG_PX) {
      this.#leave();
      this.#zoomTo(edges.map(x.fromPx));
    } else if (event.pointerType !== "touch") {
      const lineId = this.#picture.probe(x, y, point)?.lineId;
      if (lineId !== undefined) this.#options.onPick?.(lineId);
    }
  }

  #leave() {
    this.#dragFromPx = null;
    this.#cursor.hidden = this.#tooltip.hidden = true;
  }
}
