// The live page: asks sparsense for news ten times a second, and shows what has gone stale as unknown.

import { clamp, labelAxis, ticksAt } from "./axes.js";
import { bytesOf, part } from "./dom.js";
import { BUSY, UNKNOWN } from "./paint.js";
import { Scope } from "./scope.js";
import { Table } from "./tables.js";

/** @import { Row } from "./paint.js" */
/** @import { Layout } from "./scope.js" */

/**
 * What board.rs answers.
 * @typedef {object} News
 * @property {string} title
 * @property {[number, string][]} bands Each band's key and label.
 * @property {Record<string, string> | null} tables
 * @property {BandNews | null} band
 *
 * @typedef {object} BandNews
 * @property {number} key
 * @property {Layout | null} layout Given when the rows do not continue those that the page has.
 * @property {number} freshMs For how much longer the latest row counts as the present; negative once stale.
 * @property {{ number: number, startMs: number, endMs: number, cells: string }[]} rows
 * @property {{ power: string, floor: string } | null} spectrum
 */

const ASK_EVERY_MS = 100;
const TABLES_EVERY_MS = 1000;
const RETRY_MS = 1000;
const TIMEOUT_MS = 8000;
/** An answer that takes longer shows a slow link, so the page asks for fewer rows. */
const SLOW_MS = 1000;
const MOST_ROWS = 600;
/** In a spectrum's tenths of a dB, this stands for a column that was not observed. */
const UNOBSERVED = -32768;

const section = part(document, "section", HTMLElement);
const picker = part(document, "select", HTMLSelectElement);
const palette = bytesOf(part(section, ".scope", HTMLElement).dataset.setup ?? "");
const scope = new Scope(section, (row, column) => `busy, ${row.cells[column] - BUSY} dB`);
const tables = ["signals", "nodes", "alerts"].map((name) => ({
  name,
  table: new Table(part(section, `.${name}`, HTMLElement), ({ lowHz, highHz }) =>
    scope.leadTo({ lowHz, highHz }),
  ),
}));

/** What the page knows of the band in view. Times named `At` are those of `performance.now()`. */
const known = {
  key: 0,
  /** @type {Layout | undefined} */
  layout: undefined,
  /** @type {(Row & { number: number })[]} */
  rows: [],
  /** @type {{ power: number[], floor: number[] } | undefined} */
  spectrum: undefined,
  /** The ends of the spectrum's scale, in dB. It only widens, so that the trace keeps still. */
  scale: [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY],
  staleAt: 0,
  problem: "",
};

/** @param {string} base64 */
function decibels(base64) {
  const tenths = new DataView(bytesOf(base64).buffer);
  const values = Array.from({ length: tenths.byteLength / 2 }, (_, index) =>
    tenths.getInt16(2 * index, true),
  );
  return values.map((value) => (value === UNOBSERVED ? Number.NaN : value / 10));
}

/** @param {BandNews} band @param {number} askedAt */
function learnBand(band, askedAt) {
  if (band.layout) {
    Object.assign(known, { key: band.key, layout: band.layout, rows: [], scale: [Infinity, -Infinity] });
  }
  known.rows = [...known.rows, ...band.rows.map((row) => ({ ...row, cells: bytesOf(row.cells) }))].slice(
    -MOST_ROWS,
  );
  known.staleAt = askedAt + band.freshMs;
  if (band.rows.length === 0) return;
  known.spectrum = band.spectrum
    ? { power: decibels(band.spectrum.power), floor: decibels(band.spectrum.floor) }
    : undefined;
}

/** @param {News} news @param {number} askedAt */
function learn(news, askedAt) {
  part(document, "h1", HTMLElement).textContent = news.title;
  const keys = news.bands.map(([key]) => String(key));
  if (keys.join() !== [...picker.options].map((option) => option.value).join()) {
    picker.replaceChildren(...news.bands.map(([key, label]) => new Option(label, String(key))));
    picker.value = String(news.band?.key);
    picker.hidden = keys.length === 0;
  }
  if (news.band) learnBand(news.band, askedAt);
  else known.staleAt = 0;
  for (const { name, table } of tables) if (news.tables) table.replace(news.tables[name]);
}

/**
 * Draws a column wherever `height` gives one, in hundredths of its chart.
 * @param {string} name @param {number} columns @param {(column: number) => number} height
 */
function drawColumns(name, columns, height) {
  let [outline, last] = ["M0 100", 0];
  for (let column = 0; column <= columns; column++) {
    const next = column < columns ? clamp(height(column) || 0, 0, 100) : 0;
    const top = `V${(100 - next).toFixed(1)}`;
    // Nothing is drawn along the ground, or the outline's stroke would show there.
    if (next !== last) outline += last === 0 ? `M${column} 100${top}` : `H${column}${top}`;
    last = next;
  }
  part(section, `path.${name}`, SVGPathElement).setAttribute("d", outline);
}

/** The spectrum and the channel map. @param {Uint8Array} cells */
function drawPresent(cells) {
  // Nodes across a network send levels only, which stand on a floor of zero.
  const { power, floor } = known.spectrum ?? {
    power: Array.from(cells, (code) => (code === UNKNOWN ? Number.NaN : Math.max(code - BUSY, 0))),
    floor: Array.from(cells, () => 0),
  };
  // The spectrum is one radio's. A signal that another hears better is drawn at that level above the floor.
  const tops = power.map((db, column) =>
    cells[column] >= BUSY ? Math.max(db, floor[column] + cells[column] - BUSY) : db,
  );
  const levels = [...tops, ...floor].filter(Number.isFinite);
  const lowest = Math.min(known.scale[0], 10 * Math.floor((Math.min(...levels) - 3) / 10));
  const highest = Math.max(known.scale[1], 10 * Math.ceil(Math.max(...levels) / 10), lowest + 40);
  if (levels.length > 0) {
    known.scale = [lowest, highest];
    const step = 10 * Math.ceil((highest - lowest) / 50);
    labelAxis(
      scope.piece(".levels"),
      "top",
      ticksAt(highest, lowest + 1, step, (db) => `${db} dB`),
    );
  }
  const heightOf = (/** @type {number} */ db) => (100 * (db - lowest)) / (highest - lowest);
  const columns = cells.length;
  drawColumns("bar", columns, (column) => (cells[column] >= BUSY ? heightOf(tops[column]) : 0));
  drawColumns("noise", columns, (column) => {
    const db = cells[column] >= BUSY ? floor[column] : power[column];
    return section.classList.contains("stale") ? 0 : heightOf(db);
  });
  drawColumns("free", columns, (column) => (cells[column] < UNKNOWN ? 100 : 0));
  drawColumns("busy", columns, (column) => (cells[column] >= BUSY ? 100 : 0));
}

function draw() {
  const { layout, rows } = known;
  const [latest, staleMs] = [rows.at(-1), performance.now() - known.staleAt];
  const stale = !latest || staleMs > 0;
  section.classList.toggle("stale", stale);
  const status = part(document, "[role=status]", HTMLElement);
  const words = known.problem || (!latest ? "waiting for data" : stale ? "no new data: all unknown" : "live");
  if (status.textContent !== words) status.textContent = words;
  status.className = words === "live" ? "good" : "bad";
  if (stale) for (const { table } of tables) table.outdate();
  if (!layout || !latest) return;

  drawPresent(stale ? new Uint8Array(layout.columns).fill(UNKNOWN) : latest.cells);
  // The height holds 75 rows at first, and doubles as more come, so that a slow sweep soon shows.
  const room = MOST_ROWS / 2 ** clamp(Math.floor(Math.log2(MOST_ROWS / rows.length)), 0, 3);
  const rowMs = rows.reduce((sum, row) => sum + row.endMs - row.startMs, 0) / rows.length;
  const topMs = latest.endMs + Math.max(staleMs, 0);
  scope.show(layout, { rows, topMs, bottomMs: topMs - room * Math.max(rowMs, 1), palette });
}

/** @param {number} most @param {boolean} withTables @returns {Promise<News>} */
async function ask(most, withTables) {
  // The page's own address holds the token, if one is needed.
  const query = new URLSearchParams(location.search);
  const key = Number(picker.value || known.key);
  const after = key === known.key ? (known.rows.at(-1)?.number ?? 0) : 0;
  for (const [name, value] of Object.entries({
    band: key,
    after,
    most,
    tables: Number(withTables || after === 0),
  })) {
    query.set(name, String(value));
  }
  const response = await fetch(`news?${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new RangeError(await response.text());
  return response.json();
}

// Drawing does not wait for an answer, so a link that hangs goes stale like one that breaks.
setInterval(() => performance.now() > known.staleAt && draw(), 250);

for (let most = MOST_ROWS, tablesAt = 0; ; ) {
  const askedAt = performance.now();
  try {
    const news = await ask(most, askedAt >= tablesAt);
    if (news.tables) tablesAt = askedAt + TABLES_EVERY_MS;
    learn(news, askedAt);
    known.problem = "";
  } catch (error) {
    known.problem = error instanceof RangeError ? error.message : "not connected: trying again";
  }
  const tookMs = performance.now() - askedAt;
  most = clamp(Math.floor((most * SLOW_MS) / Math.max(2 * tookMs, SLOW_MS / 2)), 1, MOST_ROWS);
  draw();
  const restMs = known.problem || document.hidden ? RETRY_MS : ASK_EVERY_MS - tookMs;
  await new Promise((wake) => setTimeout(wake, restMs));
}
