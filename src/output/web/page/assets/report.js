// Brings a stored report to life. Without scripts it shows the same pictures and tables, standing still.

import { bytesOf, part } from "./dom.js";
import { BUSY } from "./paint.js";
import { Scope } from "./scope.js";
import { Table } from "./tables.js";

/** @import { Layout } from "./scope.js" */

/**
 * Reads the codes back out of a waterfall's PNG, which has a palette and no filter, so that the page holds
 * them only once. Reading pixels from a canvas would not do: browsers falsify those against tracking.
 * @param {HTMLImageElement} image @param {number} columns
 */
async function unpack(image, columns) {
  const png = bytesOf(image.src.slice(image.src.indexOf(",") + 1));
  const chunks = [];
  // After 8 bytes of signature, each chunk has its length, its name, its data and a checksum.
  for (let at = 8; at < png.length; ) {
    const end = at + 8 + new DataView(png.buffer).getUint32(at);
    chunks.push({
      name: String.fromCharCode(...png.subarray(at + 4, at + 8)),
      data: png.subarray(at + 8, end),
    });
    at = end + 4;
  }
  const packed = new Blob(chunks.filter(({ name }) => name === "IDAT").map(({ data }) => data));
  const stream = packed.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  // Each line starts with a byte that names its filter.
  const stride = columns + 1;
  return {
    lines: Array.from({ length: bytes.length / stride }, (_, y) =>
      bytes.subarray(y * stride + 1, (y + 1) * stride),
    ),
    palette: chunks.find(({ name }) => name === "PLTE")?.data ?? new Uint8Array(),
  };
}

/** @param {HTMLElement} section @param {HTMLElement} figure */
async function openScope(section, figure) {
  /** @type {{ layout: Layout, startMs: number, rowMs: number }} */
  const { layout, startMs, rowMs } = JSON.parse(figure.dataset.setup ?? "");
  const [peak, duty] = await Promise.all(
    ["img.peak", "img.duty"].map((name) => unpack(part(figure, name, HTMLImageElement), layout.columns)),
  );
  const scope = new Scope(section, (row, column) => {
    const y = Math.round((row.startMs - startMs) / rowMs);
    const [db, percent] = [peak, duty].map(({ lines }) => lines[y][column] - BUSY);
    return `busy ${percent || "under 1"}% of the time, peak ${db} dB`;
  });
  const showShade = () => {
    const { lines, palette } = figure.querySelector("[value=duty]:checked") ? duty : peak;
    const rows = lines.map((cells, y) => ({
      startMs: startMs + y * rowMs,
      endMs: startMs + (y + 1) * rowMs,
      cells,
    }));
    scope.show(layout, { rows, topMs: startMs, bottomMs: startMs + rows.length * rowMs, palette });
  };
  figure.addEventListener("change", showShade);
  showShade();
  return scope;
}

for (const section of document.querySelectorAll("section")) {
  const figure = section.querySelector(".scope");
  const scope = figure instanceof HTMLElement ? await openScope(section, figure) : undefined;
  for (const box of section.querySelectorAll(".table")) {
    if (box instanceof HTMLElement) new Table(box, (place) => scope?.leadTo(place));
  }
}
document.body.classList.add("ready");
