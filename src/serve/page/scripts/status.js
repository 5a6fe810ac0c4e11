// How a job stands: its state, its figures and its curves.

import { Chart } from "./chart.js";
import { diagnostic, failure } from "./diagnostics.js";
import { find, html, prose } from "./dom.js";
import * as peers from "./peers.js";
import { short, time, whole } from "./units.js";

const change = new Chart(find("change", HTMLElement));
const active = new Chart(find("active", HTMLElement), 1);
const remarks = find("remarks", HTMLElement);

/** What the remarks were made from. Making them again would undo a selection. */
let remarked = "";

/** @param {Job | undefined} job */
function figures(job) {
  const { progress, stats } = job ?? {};
  const last = progress?.curve.findLast((sample) => sample.round > 0);
  const rounds = stats?.recursions.reduce((sum, one) => sum + one.rounds, 0) ?? last?.round;
  const seconds = stats?.seconds.total ?? progress?.curve.at(-1)?.seconds;
  const left = progress?.curve.findLast((sample) => sample.change)?.change;
  const all = {
    Time: seconds && time(seconds),
    Rounds: rounds && whole(rounds),
    Updates: progress && short(progress.updates),
    "Active keys": progress && short(progress.active_keys),
    Change: left?.toExponential(1),
    ...(progress?.recoveries ? { Recoveries: whole(progress.recoveries) } : {}),
  };
  const figure = (/** @type {[string, unknown]} */ [name, text]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, `${text || "–"}`));
  return Object.entries(all).map(figure);
}

/** @param {Job | undefined} job */
function activity(job) {
  if (job?.state === "running") return job.progress?.activity ?? "";
  const ways = job?.stats?.recursions.map(
    ({ strategy, mode }) => `\`${strategy}\`${mode === strategy ? "" : ` in \`${mode}\` mode`}`,
  );
  return [...new Set(ways)].join(", ");
}

/**
 * @param {Failure} problem
 * @param {Diagnostic[]} notes
 */
export function remark({ error, help, diagnostics }, notes = []) {
  const all = JSON.stringify([error, notes]);
  if (all !== remarked)
    remarks.replaceChildren(...failure({ error, help, diagnostics }), ...notes.map(diagnostic));
  remarked = all;
}

/** @param {string} state */
export function showState(state) {
  const badge = find("state", HTMLElement);
  if (badge.textContent !== state)
    Object.assign(badge, { className: `badge ${state}`, textContent: state });
}

/** @param {Job} [job] */
export function show(job) {
  showState(job?.state ?? "");
  find("activity", HTMLElement).replaceChildren(...prose(activity(job)));
  find("figures", HTMLElement).replaceChildren(...figures(job));
  remark(job ?? { error: null }, job?.notes);

  const curve = job?.progress?.curve ?? [];
  const none = job?.stats
    ? "This job took no rounds to speak of."
    : "Run a program to see it converge.";
  find("measured", HTMLElement).hidden = !curve.some((sample) => sample.change);
  change.show(curve, (sample) => sample.change);
  active.show(curve, (sample) => sample.active_keys, none);
  peers.show(job?.progress ?? null);
}
