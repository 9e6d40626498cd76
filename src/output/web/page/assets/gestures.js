// Turns the wheel, drags, pinches and keys into zooming and panning.

/** @import { View } from "./axes.js" */

/** What a button, a key or a double click magnifies by. */
const ZOOM_STEP = 2;
/** The pixels of scrolling that double the magnification. */
const WHEEL_PIXELS = 300;
const LINE_PIXELS = 30;
/** Two fingers closer than this along an axis say nothing about zooming it. */
const LEAST_PINCH_PIXELS = 30;

/**
 * Lets `surface` move the views that it is given.
 * @param {HTMLElement} surface @param {{ x?: View, y?: View }} views @param {() => void} changed
 */
export function steer(surface, views, changed) {
  /** @type {Map<number, PointerEvent>} */
  const pointers = new Map();
  const axes = () => {
    const box = surface.getBoundingClientRect();
    const both = [
      { view: views.x, key: /** @type {const} */ ("clientX"), start: box.left, length: box.width },
      { view: views.y, key: /** @type {const} */ ("clientY"), start: box.top, length: box.height },
    ];
    return both.flatMap(({ view, ...rest }) => (view ? [{ view, ...rest }] : []));
  };
  /** @param {MouseEvent} event @param {number} factor */
  const zoomAt = (event, factor) => {
    for (const { view, key, start, length } of axes()) view.zoom(factor, (event[key] - start) / length);
    event.preventDefault();
    changed();
  };

  surface.addEventListener("dblclick", (event) => zoomAt(event, ZOOM_STEP));
  surface.addEventListener("wheel", (event) => {
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : LINE_PIXELS);
    // With nothing left to zoom out of, the wheel scrolls the page.
    if (pixels < 0 || axes().some(({ view }) => view.size < 1)) zoomAt(event, 2 ** (-pixels / WHEEL_PIXELS));
  });
  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
  });
  surface.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  surface.addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    pointers.set(event.pointerId, event);
    const other = [...pointers.values()].find((pointer) => pointer !== event);
    for (const { view, key, start, length } of axes()) {
      const [was, is] = [before, event].map((pointer) => Math.abs(pointer[key] - (other ?? pointer)[key]));
      if (!other) view.pan((before[key] - event[key]) / length);
      else if (Math.min(was, is) > LEAST_PINCH_PIXELS) view.zoom(is / was, (other[key] - start) / length);
    }
    changed();
  });
}

/** Does what a key or the button of that name stands for. @param {string} key @param {View} x @param {View} y */
export function press(key, x, y) {
  const zoom = (/** @type {number} */ factor) => [x, y].map((view) => view.zoom(factor, 0.5));
  /** @type {Record<string, (() => unknown) | undefined>} */
  const actions = {
    "+": () => zoom(ZOOM_STEP),
    "=": () => zoom(ZOOM_STEP),
    "-": () => zoom(1 / ZOOM_STEP),
    0: () => zoom(0),
    ArrowLeft: () => x.pan(-0.2),
    ArrowRight: () => x.pan(0.2),
    ArrowUp: () => y.pan(-0.2),
    ArrowDown: () => y.pan(0.2),
  };
  actions[key]?.();
  return key in actions;
}
