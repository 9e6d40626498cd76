// Paints the waterfall. The codes of its cells are those of cells.rs.

/** @import { View } from "./axes.js" */

export const UNKNOWN = 15;
/** A busy cell is this plus its level in dB, or its time busy in percent. */
export const BUSY = 16;

/** @typedef {{ startMs: number, endMs: number, cells: Uint8Array }} Row */

/**
 * @typedef {object} Waterfall
 * @property {Row[]} rows The earliest first.
 * @property {number} topMs The time at the top edge, which may be the earlier or the later one.
 * @property {number} bottomMs
 * @property {Uint8Array} palette Red, green and blue for each code.
 */

/**
 * The highest code under each pixel of a line.
 * @param {Uint8Array} cells @param {Uint32Array} edges The column at each pixel's left edge. @param {Uint8Array} line
 */
function shrinkRow(cells, edges, line) {
  for (let x = 0; x < line.length; x++) {
    let code = cells[Math.min(edges[x], cells.length - 1)];
    for (let column = edges[x] + 1; column < edges[x + 1]; column++) code = Math.max(code, cells[column]);
    line[x] = code;
  }
}

/**
 * A pixel that covers many cells shows the highest, so that no narrow or short signal drops out.
 * @param {HTMLCanvasElement} canvas @param {Waterfall} waterfall @param {View} across @param {View} down
 */
export function paint(canvas, { rows, topMs, bottomMs, palette }, across, down) {
  const density = Math.min(devicePixelRatio, 2);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * density));
  [canvas.width, canvas.height] = [width, height];
  if (width === 0 || height === 0 || rows.length === 0) return;

  const columns = rows[0].cells.length;
  const edges = Uint32Array.from({ length: width + 1 }, (_, x) => across.outward(x / width) * columns + 1e-6);
  /** The lines of pixels that a stretch of time covers. @param {number[]} times */
  const linesOf = (...times) => {
    const ends = times.map((ms) => Math.round(height * down.inward((ms - topMs) / (bottomMs - topMs))));
    const first = Math.min(...ends, Math.max(...ends) - 1);
    const top = first === -1 && down.from === 0 ? 0 : first;
    return [Math.max(top, 0), Math.min(Math.max(...ends, top + 1), height)];
  };
  const [codes, line, filled] = [width * height, width, height].map((length) => new Uint8Array(length));
  for (const row of rows) {
    const [top, bottom] = linesOf(row.startMs, row.endMs);
    if (top < bottom) shrinkRow(row.cells, edges, line);
    for (let y = top; y < bottom; y++) {
      for (let x = 0; x < width; x++) codes[y * width + x] = Math.max(codes[y * width + x], line[x]);
      filled[y] = 1;
    }
  }

  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const opaque = Uint8Array.from({ length: 1024 }, (_, at) => (at % 4 === 3 ? 255 : palette[at - (at >> 2)]));
  const colours = new Uint32Array(opaque.buffer);
  // Time before the first row stays blank; later time without a row is unknown.
  const [top, bottom] = linesOf(rows[0].startMs, Math.max(topMs, bottomMs));
  for (let y = top; y < bottom; y++) {
    for (let at = y * width; at < (y + 1) * width; at++)
      pixels[at] = colours[filled[y] ? codes[at] : UNKNOWN];
  }
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}
