// The part of an axis that is in view, and the labels along it.

/** A label, and how far along the view it stands, from zero to one. @typedef {[number, string]} Tick */

/** @param {number} value @param {number} least @param {number} most */
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** The stretch of an axis that is in view, in shares of the whole axis. */
export class View {
  from = 0;
  size = 1;
  /** The size at the deepest zoom. */
  least = 1;

  /** The place on the whole axis of a place in the view. @param {number} share */
  outward(share) {
    return this.from + share * this.size;
  }

  /** The place in the view of a place on the whole axis. @param {number} share */
  inward(share) {
    return (share - this.from) / this.size;
  }

  /** @param {number} centre @param {number} size */
  fit(centre, size) {
    this.size = clamp(size, Math.min(this.least, 1), 1);
    this.from = clamp(centre - this.size / 2, 0, 1 - this.size);
  }

  /** Moves on by a share of the view. @param {number} share */
  pan(share) {
    this.fit(this.outward(0.5 + share), this.size);
  }

  /** Magnifies, while what lies at `anchor` in the view stays put. @param {number} factor @param {number} anchor */
  zoom(factor, anchor) {
    const size = clamp(this.size / factor, Math.min(this.least, 1), 1);
    this.fit(this.outward(anchor) + (0.5 - anchor) * size, size);
  }
}

/** The least of 1, 2 or 5 times a power of ten that is at least `least`. @param {number} least */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((digit) => digit * power >= least) ?? 10);
}

/** The decimals that tell multiples of `step` apart. @param {number} step */
export const decimalsFor = (step) => clamp(Math.ceil(-Math.log10(step) - 1e-9), 0, 9);

/**
 * Labels the multiples of `step` on an axis that may run either way.
 * @param {number} from @param {number} to @param {number} step @param {(value: number) => string} label
 */
export function ticksAt(from, to, step, label) {
  /** @type {Tick[]} */
  const ticks = [];
  // The slack keeps a label that rounding puts just beyond an end.
  const [first, last] = [Math.min(from, to) / step - 1e-6, Math.max(from, to) / step + 1e-6];
  for (let index = Math.ceil(first); index <= last; index++) {
    ticks.push([(index * step - from) / (to - from), label(index * step)]);
  }
  return ticks;
}

/** At most about `most` round numbers. @param {number} from @param {number} to @param {number} most */
export function numberTicks(from, to, most) {
  const step = roundStep(Math.abs(to - from) / Math.max(most, 2));
  return ticksAt(from, to, step, (value) => value.toFixed(decimalsFor(step)));
}

const DAY_MS = 86_400_000;
const CLOCK_STEPS_MS = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200].map(
  (seconds) => 1000 * seconds,
);

/** Spells times in the page's time zone, which need not be the browser's. */
export class Clock {
  /** @param {[number, number][]} offsets From when each offset from UTC holds, in order. @param {boolean} dated */
  constructor(offsets, dated) {
    this.offsets = offsets;
    this.dated = dated;
  }

  /** @param {number} ms */
  offsetAt(ms) {
    return (this.offsets.findLast(([from]) => from <= ms) ?? this.offsets[0])?.[1] ?? 0;
  }

  /** The date, and the time of day as finely as `stepMs` needs. @param {number} ms @param {number} stepMs */
  spell(ms, stepMs) {
    const [date, time] = new Date(Math.round(ms) + this.offsetAt(ms)).toISOString().split("T");
    const decimals = Math.min(decimalsFor(stepMs / 1000), 3);
    const length = decimals > 0 ? 9 + decimals : stepMs < 60_000 ? 8 : 5;
    const day = this.dated ? date : ms < DAY_MS ? "" : `day ${Math.floor(ms / DAY_MS) + 1}`;
    return { day, time: time.slice(0, length) };
  }

  /** At most about `most` round times. @param {number} from @param {number} to @param {number} most */
  ticks(from, to, most) {
    const least = Math.abs(to - from) / Math.max(most, 2);
    const onTheClock = CLOCK_STEPS_MS.find((step) => step >= least);
    const step =
      least <= 5000 ? roundStep(least) : (onTheClock ?? DAY_MS * roundStep(Math.max(least / DAY_MS, 1)));
    const offset = this.offsetAt(from);
    return ticksAt(from + offset, to + offset, step, (local) => {
      // A recording with no date has no time before its start.
      if (!this.dated && local < 0) return "";
      const { day, time } = this.spell(local - offset, step);
      return day && time === "00:00" ? day : step >= DAY_MS ? `${day} ${time}` : time;
    });
  }
}

/** Replaces the labels of an axis. @param {Element} axis @param {"left" | "top"} side @param {Tick[]} ticks */
export function labelAxis(axis, side, ticks) {
  const labels = ticks.map(([share, text]) => {
    const label = document.createElement("i");
    label.style[side] = `${100 * share}%`;
    label.textContent = text;
    return label;
  });
  axis.replaceChildren(...labels);
}
