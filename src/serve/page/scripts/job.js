// Submits a job, and follows it to its end.

import * as api from "./api.js";
import { find } from "./dom.js";
import * as result from "./result.js";
import * as status from "./status.js";

const INTERVAL_MS = 100;
/** After a look that got no answer. The job may well outlive a restart of the daemon. */
const RETRY_MS = 1000;

const runButton = find("run", HTMLButtonElement);
const cancelButton = find("cancel", HTMLButtonElement);

/** @param {number} milliseconds */
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** @param {Job} job */
async function follow(job) {
  let isUnwanted = false;
  cancelButton.onclick = () => (isUnwanted = cancelButton.disabled = true);
  cancelButton.hidden = cancelButton.disabled = false;
  status.show(job);
  while (job.state === "queued" || job.state === "running") {
    await pause(INTERVAL_MS);
    try {
      job = await api.job(job.id);
      // Asked only just after a look, since the same call removes a job that has ended.
      if (isUnwanted && (job.state === "queued" || job.state === "running")) {
        const reply = await api.cancel(job.id);
        job = "removed" in reply ? { ...job, state: "cancelled" } : reply;
      }
      status.show(job);
    } catch (error) {
      if (error instanceof api.Refusal) throw error;
      status.remark(api.failureOf(error));
      await pause(RETRY_MS);
    }
  }
  return job;
}

export function clear() {
  status.show();
  result.clear();
}

/** @param {() => Promise<{ body?: object, columns: Columns }>} request With no body, nothing runs. */
export async function run(request) {
  runButton.disabled = true;
  try {
    const { body, columns } = await request();
    if (!body) return;
    clear();
    status.showState("sending");
    const { id, stats } = await follow(await api.submit(body));
    if (stats) result.show(id, stats.rows, columns);
  } catch (error) {
    clear();
    status.showState("failed");
    status.remark(api.failureOf(error));
  } finally {
    cancelButton.hidden = true;
    runButton.disabled = false;
  }
}
