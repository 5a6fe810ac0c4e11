// Each worker's buffer for each of its peers. β = 1 sends every delta at once, as `async` does;
// the larger it is, the nearer the pair comes to `sync`, which sends only at barriers.

import { find, html, prose, svg } from "./dom.js";
import { bytes, time, whole } from "./units.js";

/** Those of eight workers. */
const MOST_PAIRS = 56;
/** The β that stands at the `sync` end. */
const LARGEST = 2 ** 16;

/** @param {number} beta */
const percent = (beta) => 100 * Math.min(1, Math.log(beta) / Math.log(LARGEST));

/** It lasts from one report to the next, so that its knob can glide. */
class Pair {
  name = html("td", {});
  history = svg("path", { class: "curve" });
  knob = html("span", {});
  figures = ["beta", "batches", "wide", "wide"].map((kind) =>
    html("td", { className: `number ${kind}` }),
  );
  element = html(
    "tr",
    {},
    this.name,
    html(
      "td",
      { className: "wide" },
      svg(
        "svg",
        { class: "history", viewBox: "0 0 100 100", preserveAspectRatio: "none" },
        this.history,
      ),
    ),
    html("td", {}, html("div", { className: "track" }, this.knob)),
    ...this.figures,
  );

  /**
   * @param {Traffic} traffic
   * @param {(seconds: number) => number} x
   */
  show({ beta, batches_sent, bytes_sent, flush_delay_micros }, x) {
    const steps = beta.map(([seconds, size], index) =>
      index === 0
        ? `M${x(seconds)} ${100 - percent(size)}`
        : `H${x(seconds)}V${100 - percent(size)}`,
    );
    this.history.setAttribute("d", steps.length > 0 ? `${steps.join("")}H100` : "");
    const now = beta.at(-1)?.[1];
    this.knob.style.left = `${percent(now ?? LARGEST)}%`;
    const delay = time(flush_delay_micros.p50 / 1e6);
    const texts = [now ? whole(now) : "barriers", whole(batches_sent), bytes(bytes_sent), delay];
    for (const [index, cell] of this.figures.entries()) cell.textContent = texts[index] ?? "";
  }
}

/** @type {Pair[]} */
let rows = [];

/**
 * @param {Progress | null} progress
 * @param {number} count Of pairs.
 */
function remark(progress, count) {
  if (count > MOST_PAIRS) return `The first ${MOST_PAIRS} of ${whole(count)} pairs.`;
  if (count > 0) return "";
  if (!progress?.curve.length) return "On a cluster, each pair of workers appears here.";
  return "This job had no peers. Start the daemon with `--workers 3` to see their buffers.";
}

/** @param {Progress | null} progress */
export function show(progress) {
  const workers = progress?.workers ?? [];
  const all = workers.flatMap(({ address, peers }, from) =>
    peers.map((traffic) => ({ address, from, traffic })),
  );
  const pairs = all.slice(0, MOST_PAIRS);
  if (rows.length !== pairs.length) {
    rows = pairs.map(() => new Pair());
    find("pairs", HTMLElement).replaceChildren(...rows.map((row) => row.element));
  }
  const moments = pairs.flatMap(({ traffic }) => traffic.beta.map(([seconds]) => seconds));
  const start = Math.min(...moments);
  const end = Math.max(...moments, progress?.curve.at(-1)?.seconds ?? 0);
  pairs.forEach(({ address, from, traffic }, index) => {
    const row = /** @type {Pair} */ (rows[index]);
    row.name.textContent = `${from} → ${traffic.peer}`;
    row.name.title = `${address} → ${workers[traffic.peer]?.address}`;
    row.show(traffic, (seconds) => (100 * (seconds - start)) / (end - start || 1));
  });
  find("peers", HTMLElement).hidden = pairs.length === 0;
  find("about-peers", HTMLElement).replaceChildren(...prose(remark(progress, all.length)));
}
