// The picture of a band that both pages show: a trace and a strip above a waterfall, which zoom together.

import { Clock, clamp, decimalsFor, labelAxis, numberTicks, View } from "./axes.js";
import { part } from "./dom.js";
import { press, steer } from "./gestures.js";
import { BUSY, paint, UNKNOWN } from "./paint.js";
import { placeOf } from "./tables.js";

/** @import { Row, Waterfall } from "./paint.js" */
/** @import { Place } from "./tables.js" */

/**
 * What scope.rs tells of a band.
 * @typedef {object} Layout
 * @property {number} lowHz
 * @property {number} highHz
 * @property {number} columns
 * @property {string} unit
 * @property {number} unitHz
 * @property {[number, number, string][] | null} channels A plan's channels: their edges and names.
 * @property {[number, number][]} offsets
 * @property {boolean} dated
 */

/** The fewest columns or rows that can fill the view. */
const DEEPEST_ZOOM = 8;
/** The view of a chosen place is this many times its size. */
const SURROUNDINGS = 9;
/** The readout is this much finer than a column, which spells the centres of the usual channels exactly. */
const STEPS_A_COLUMN = 500;
const PIXELS_A_LABEL = { across: 90, down: 55, mark: 24 };

export class Scope {
  across = new View();
  down = new View();
  /** @type {{ layout: Layout, waterfall: Waterfall } | undefined} */
  shown;
  /** @type {Place | undefined} */
  chosen;
  /** @type {PointerEvent | undefined} */
  pointer;
  pending = false;

  /**
   * @param {HTMLElement} section Holds the picture, and the table of its signals.
   * @param {(row: Row, column: number) => string} describeBusy
   */
  constructor(section, describeBusy) {
    this.section = section;
    this.describeBusy = describeBusy;
    this.figure = part(section, ".scope", HTMLElement);
    this.canvas = part(this.figure, "canvas", HTMLCanvasElement);
    const [x, y, redraw] = [this.across, this.down, () => this.redraw()];
    const plot = this.piece(".plot");
    steer(plot, { x, y }, redraw);
    steer(this.piece(".trace"), { x }, redraw);
    steer(this.piece(".x"), { x }, redraw);
    steer(this.piece(".times"), { y }, redraw);
    plot.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || !press(event.key, x, y)) return;
      event.preventDefault();
      redraw();
    });
    for (const button of this.figure.querySelectorAll("button")) {
      button.addEventListener("click", () => press(button.value, x, y) && redraw());
    }
    for (const kind of /** @type {const} */ (["pointermove", "pointerdown", "pointerleave"])) {
      plot.addEventListener(kind, (event) => {
        // A finger leaves as it lifts, which is just when its readout can be read.
        this.pointer = kind === "pointerleave" && event.pointerType === "mouse" ? undefined : event;
        this.readOut();
      });
    }
    new ResizeObserver(redraw).observe(plot);
    this.figure.classList.add("scripted");
  }

  /** @param {string} selector */
  piece(selector) {
    return part(this.figure, selector, HTMLElement);
  }

  /** @param {Layout} layout @param {Waterfall} waterfall */
  show(layout, waterfall) {
    this.shown = { layout, waterfall };
    this.across.least = DEEPEST_ZOOM / layout.columns;
    this.down.least = DEEPEST_ZOOM / Math.max(waterfall.rows.length, 1);
    this.redraw();
  }

  /** Zooms to a place, and marks it. @param {Place} place */
  leadTo(place) {
    this.chosen = place;
    const [left, right] = [place.lowHz, place.highHz].map((hz) => this.shareOfHz(hz));
    const [top, bottom] = this.sharesOfTime(place);
    this.across.fit((left + right) / 2, SURROUNDINGS * (right - left));
    this.down.fit((top + bottom) / 2, SURROUNDINGS * (bottom - top));
    this.figure.scrollIntoView({ block: "nearest" });
    this.redraw();
  }

  /** @param {number} hz */
  shareOfHz(hz) {
    const { lowHz, highHz } = this.shown?.layout ?? { lowHz: 0, highHz: 1 };
    return (hz - lowHz) / (highHz - lowHz);
  }

  /** A place that has no times fills the waterfall's height. @param {Place} place */
  sharesOfTime({ fromMs, toMs }) {
    if (!this.shown || fromMs === undefined || toMs === undefined) return [0, 1];
    const { topMs, bottomMs } = this.shown.waterfall;
    return [fromMs, toMs].map((ms) => (ms - topMs) / (bottomMs - topMs)).sort((a, b) => a - b);
  }

  /** The frequency and time at a place in the view. @param {number} x @param {number} y */
  pointAt(x, y) {
    const { lowHz = 0, highHz = 0 } = this.shown?.layout ?? {};
    const { topMs = 0, bottomMs = 0 } = this.shown?.waterfall ?? {};
    return {
      hz: lowHz + this.across.outward(x) * (highHz - lowHz),
      ms: topMs + this.down.outward(y) * (bottomMs - topMs),
    };
  }

  signalRows() {
    return [...this.section.querySelectorAll(".signals [data-place]")].filter(
      (row) => row instanceof HTMLElement,
    );
  }

  redraw() {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => {
      this.pending = false;
      this.draw();
    });
  }

  draw() {
    if (!this.shown) return;
    const { layout, waterfall } = this.shown;
    const { across, down, canvas } = this;
    paint(canvas, waterfall, across, down);
    for (const chart of this.figure.querySelectorAll("svg")) {
      chart.setAttribute("viewBox", `${across.from * layout.columns} 0 ${across.size * layout.columns} 100`);
    }
    const [start, end] = [this.pointAt(0, 0), this.pointAt(1, 1)];
    const [mostAcross, mostDown] = [
      canvas.clientWidth / PIXELS_A_LABEL.across,
      canvas.clientHeight / PIXELS_A_LABEL.down,
    ];
    labelAxis(
      this.piece(".x"),
      "left",
      numberTicks(start.hz / layout.unitHz, end.hz / layout.unitHz, mostAcross + 1),
    );
    const clock = new Clock(layout.offsets, layout.dated);
    labelAxis(this.piece(".times"), "top", clock.ticks(start.ms, end.ms, mostDown));
    this.piece(".unit").textContent = layout.unit;
    this.figure.classList.toggle("zoomed", across.size < 1 || down.size < 1);
    this.markSignals();
    this.markChosen();
    this.readOut();
  }

  /** The left edge and the width in the view. @param {Place} place */
  spanInView({ lowHz, highHz }) {
    const [left, right] = [lowHz, highHz].map((hz) => this.across.inward(this.shareOfHz(hz)));
    return [left, right - left];
  }

  /** Puts a mark over each signal, with its number where there is room. */
  markSignals() {
    const room = PIXELS_A_LABEL.mark / this.canvas.clientWidth;
    const signals = this.signalRows().map((row) => ({ row, span: this.spanInView(placeOf(row)) }));
    const inView = signals.filter(({ span: [left, width] }) => left < 1 && left + width > 0);
    let labelled = Number.NEGATIVE_INFINITY;
    const marks = inView
      .sort((a, b) => a.span[0] - b.span[0])
      .map(({ row, span: [left, width] }) => {
        const mark = document.createElement("b");
        mark.className = row.className;
        Object.assign(mark.style, { left: `${100 * left}%`, width: `${100 * width}%` });
        if (Math.abs(left + width / 2 - labelled) >= room) {
          labelled = left + width / 2;
          mark.textContent = row.dataset.label ?? "";
        }
        return mark;
      });
    this.piece(".marks").replaceChildren(...marks);
  }

  markChosen() {
    if (!this.chosen) return;
    const [left, width] = this.spanInView(this.chosen);
    const [top, bottom] = this.sharesOfTime(this.chosen).map((share) => this.down.inward(share));
    const shares = Object.entries({ left, width, top, height: bottom - top });
    this.piece(".outline").style.cssText =
      `display:block;${shares.map(([side, share]) => `${side}:${100 * share}%`).join(";")}`;
  }

  /** Says what lies under the pointer. */
  readOut() {
    const readout = this.piece(".readout");
    readout.hidden = !this.pointer || !this.shown;
    if (!this.pointer || !this.shown) return;
    const box = this.canvas.getBoundingClientRect();
    const x = clamp((this.pointer.clientX - box.left) / box.width, 0, 1);
    const y = clamp((this.pointer.clientY - box.top) / box.height, 0, 1);
    readout.textContent = this.describe(this.shown.layout, this.shown.waterfall, x, y)
      .filter(Boolean)
      .join("\n");
    // It stands on whichever side of the pointer has more room.
    const beside = (/** @type {number} */ share) => (share < 0.5 ? "14px" : "calc(-100% - 14px)");
    const translate = `${beside(x)} ${beside(y)}`;
    Object.assign(readout.style, { left: `${100 * x}%`, top: `${100 * y}%`, translate });
  }

  /** The lines of the readout. @param {Layout} layout @param {Waterfall} waterfall @param {number} x @param {number} y */
  describe(layout, { rows }, x, y) {
    const { hz, ms } = this.pointAt(x, y);
    const column = Math.min(Math.floor(this.shareOfHz(hz) * layout.columns), layout.columns - 1);
    const columnHz = (layout.highHz - layout.lowHz) / layout.columns;
    const channel = layout.channels?.find(([low, high]) => low <= hz && hz < high);
    const centreHz = channel ? (channel[0] + channel[1]) / 2 : layout.lowHz + (column + 0.5) * columnHz;
    const stepHz = channel ? 1 : columnHz / STEPS_A_COLUMN;
    const frequency = Number((centreHz / layout.unitHz).toFixed(decimalsFor(stepHz / layout.unitHz)));

    const row = rows.find(({ startMs, endMs }) => startMs <= ms && ms < endMs);
    const code = row?.cells[column] ?? UNKNOWN;
    const state = row && code >= BUSY ? this.describeBusy(row, column) : code < UNKNOWN ? "free" : "unknown";
    const { day, time } = new Clock(layout.offsets, layout.dated).spell(
      ms,
      row ? row.endMs - row.startMs : 1000,
    );
    const signal = this.signalRows().find((each) => placeOf(each).lowHz <= hz && hz < placeOf(each).highHz);
    return [
      `${frequency} ${layout.unit} ${channel?.[2] ?? ""}`.trim(),
      `${day} ${time}`.trim(),
      layout.channels && !channel ? "between channels" : state,
      signal && code >= BUSY && `signal ${signal.dataset.label}`,
    ];
  }
}
