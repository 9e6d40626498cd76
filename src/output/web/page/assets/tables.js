// Sorts tables by a click on a title, and leads from a row to its place in the picture.

/** @typedef {{ lowHz: number, highHz: number, fromMs?: number, toMs?: number }} Place */

/** Where a row of a table lies in the picture. @param {HTMLElement} row @returns {Place} */
export function placeOf(row) {
  const [lowHz, highHz, fromMs, toMs] = (row.dataset.place ?? "").split(" ").map(Number);
  return { lowHz, highHz, fromMs, toMs };
}

/** Cells sort by their hidden number, or else by their text. @param {HTMLElement} a @param {HTMLElement} b */
function compareCells(a, b) {
  const [first, second] = [a, b].map((cell) => Number(cell.dataset.sort ?? Number.NEGATIVE_INFINITY));
  return (
    first - second || (a.textContent ?? "").localeCompare(b.textContent ?? "", undefined, { numeric: true })
  );
}

/** A box that holds a table. Its order and its chosen row outlast a change of the table. */
export class Table {
  sortedBy = "";
  descending = false;
  chosen = "";

  /** @param {HTMLElement} box @param {(place: Place) => void} leadTo */
  constructor(box, leadTo) {
    this.box = box;
    this.markup = "";
    /** @param {Event} event */
    const choose = ({ target }) => {
      if (!(target instanceof Element)) return;
      const [title, row] = [target.closest("th"), target.closest("tr[data-place]")];
      if (title) {
        this.descending = this.sortedBy === title.textContent && !this.descending;
        this.sortedBy = title.textContent ?? "";
      } else if (row instanceof HTMLElement) {
        this.chosen = row.dataset.label ?? "";
        leadTo(placeOf(row));
      }
      this.arrange();
    };
    box.addEventListener("click", choose);
    box.addEventListener("keydown", (event) => event.key === "Enter" && choose(event));
    this.arrange();
  }

  /** Takes a new table from sparsense, which has escaped all text in it. @param {string} markup */
  replace(markup) {
    // A row that vanished between press and release would swallow the click.
    if (markup === this.markup || this.box.matches(":active")) return;
    const stops = () =>
      [...this.box.querySelectorAll("[tabindex]")].filter((stop) => stop instanceof HTMLElement);
    const focused = stops().findIndex((stop) => stop.matches(":focus"));
    this.markup = markup;
    this.box.innerHTML = markup;
    this.arrange();
    stops()[focused]?.focus({ preventScroll: true });
  }

  /** Turns what it says of the present to unknown, until the next table comes. */
  outdate() {
    for (const cell of this.box.querySelectorAll("td.now")) cell.textContent = "unknown";
    this.markup = "";
  }

  arrange() {
    const titles = [...this.box.querySelectorAll("th")];
    const rows = [...(this.box.querySelector("tbody")?.rows ?? [])];
    const column = titles.findIndex((title) => title.textContent === this.sortedBy);
    for (const [index, title] of titles.entries()) {
      title.tabIndex = 0;
      title.ariaSort = index !== column ? null : this.descending ? "descending" : "ascending";
    }
    for (const row of rows.filter((each) => each.dataset.place)) {
      row.tabIndex = 0;
      row.classList.toggle("chosen", row.dataset.label === this.chosen);
    }
    if (column < 0) return;
    const sorted = rows.toSorted(
      (a, b) => (this.descending ? -1 : 1) * compareCells(a.cells[column], b.cells[column]),
    );
    if (sorted.some((row, index) => row !== rows[index])) rows[0].parentElement?.append(...sorted);
  }
}
