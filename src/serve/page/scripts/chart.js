// A figure against time, on a scale of powers of ten.

import { svg } from "./dom.js";
import { short, time } from "./units.js";

const MARGIN = { left: 38, right: 8, top: 10, bottom: 20 };

/**
 * Multiples of `step`, from `first` up to `last`.
 * @param {number} first
 * @param {number} last
 * @param {number} step
 */
function ticks(first, last, step) {
  return Array.from(
    { length: Math.floor((last - first) / step) + 1 },
    (_, at) => first + at * step,
  );
}

/**
 * The least of 1, 2 or 5 times a power of ten that is no less than `rough`.
 * @param {number} rough
 */
function roundUp(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
}

export class Chart {
  /** @type {[seconds: number, value: number][]} */
  points = [];
  span = 0;
  excuse = "";

  /**
   * @param {HTMLElement} place
   * @param {number} [floor] The axis starts here, and 0 is drawn on it. Without one, 0 is left out.
   */
  constructor(place, floor = 0) {
    this.floor = floor;
    this.place = place;
    new ResizeObserver(() => this.draw()).observe(place);
  }

  /**
   * @param {Sample[]} curve
   * @param {(sample: Sample) => number | null} value
   * @param {string} [excuse] Stands in the chart if no value is above 0.
   */
  show(curve, value, excuse = "") {
    const first = curve.findIndex(value);
    const samples = first < 0 ? [] : curve.slice(first);
    const start = samples[0]?.seconds ?? 0;
    this.points = samples.map((sample) => [sample.seconds - start, value(sample) || this.floor]);
    this.span = Math.max(this.points.at(-1)?.[0] ?? 0, 1e-6);
    this.points = this.points.filter(([, value]) => value > 0);
    this.excuse = excuse;
    this.draw();
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.place;
    const middle = { x: "50%", y: "50%", "text-anchor": "middle" };
    const parts =
      this.points.length > 0 ? this.plot(width, height) : [svg("text", middle, this.excuse)];
    this.place.replaceChildren(svg("svg", {}, ...parts));
  }

  /**
   * @param {number} width
   * @param {number} height
   */
  plot(width, height) {
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const powers = this.points.map(([, value]) => Math.log10(value));
    const low = Math.floor(Math.min(...powers, Math.log10(this.floor || Infinity)));
    const high = Math.max(low + 1, Math.ceil(Math.max(...powers)));
    /** @param {number} seconds */
    const x = (seconds) => MARGIN.left + ((right - MARGIN.left) * seconds) / this.span;
    /** @param {number} power */
    const y = (power) => bottom - ((bottom - MARGIN.top) * (power - low)) / (high - low);

    const levels = ticks(low, high, Math.ceil((high - low) / 5)).flatMap((power) => [
      svg("line", { x1: MARGIN.left, x2: right, y1: y(power), y2: y(power) }),
      svg(
        "text",
        { x: MARGIN.left - 6, y: y(power) + 3.5, "text-anchor": "end" },
        power >= 0 && power < 12 ? short(10 ** power) : `1e${power}`,
      ),
    ]);
    const times = ticks(0, 0.95 * this.span, roundUp((this.span * 60) / width)).map((seconds) =>
      svg("text", { x: x(seconds), y: height - 4, "text-anchor": "middle" }, time(seconds)),
    );
    const spots = this.points.map(([seconds, value]) => [x(seconds), y(Math.log10(value))]);
    // The step of no length shows a lone point.
    const line = `M${spots.join("L")}h0`;
    const area = `${line}V${bottom}H${spots[0]?.[0]}Z`;
    const shapes = [
      svg("path", { class: "area", d: area }),
      svg("path", { class: "curve", d: line }),
    ];
    return [...levels, ...times, ...shapes];
  }
}
