// Calls the daemon, and asks for the token when the daemon wants another.

import { find } from "./dom.js";

const KEY = "deltafix-token";
const form = find("access", HTMLFormElement);
const field = find("token", HTMLInputElement);

/** The daemon's answer was an error. */
export class Refusal extends Error {
  /** @param {Failure} failure */
  constructor(failure) {
    super(failure.error ?? "");
    this.failure = failure;
  }
}

/**
 * Shared by all the calls that wait for a token.
 * @type {Promise<string> | undefined}
 */
let asking;

/** @param {string} problem */
function askForToken(problem) {
  asking ??= new Promise((resolve) => {
    find("refusal", HTMLElement).textContent = problem;
    form.hidden = false;
    field.focus();
    form.onsubmit = (event) => {
      event.preventDefault();
      const token = field.value.trim();
      sessionStorage.setItem(KEY, token);
      [form.hidden, field.value, asking] = [true, "", undefined];
      resolve(token);
    };
  });
  return asking;
}

/**
 * @param {string} method
 * @param {string} path Under `/v1`.
 * @param {object} [body]
 */
async function send(method, path, body) {
  let token = sessionStorage.getItem(KEY) ?? (await askForToken(""));
  for (;;) {
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    // A header cannot carry just any text.
    if (/^[ -~]+$/.test(token)) {
      const reply = await fetch(`v1/${path}`, { method, headers, body: JSON.stringify(body) });
      if (reply.ok) return reply.text();
      if (reply.status !== 401) {
        const unread = { error: `the daemon answered ${reply.status} ${reply.statusText}` };
        throw new Refusal(await reply.json().catch(() => unread));
      }
    }
    sessionStorage.removeItem(KEY);
    token = await askForToken("That is not this daemon's token.");
  }
}

/**
 * @param {unknown} error Whatever a call has thrown.
 * @returns {Failure}
 */
export function failureOf(error) {
  return error instanceof Refusal
    ? error.failure
    : { error: `no answer from the daemon: ${error}` };
}

/** @returns {Promise<Bundled[]>} */
export async function bundled() {
  return (await fetch("page/programs.json")).json();
}

/**
 * @param {string} program
 * @returns {Promise<Checked>}
 */
export async function check(program) {
  return JSON.parse(await send("POST", "check", { program }));
}

/**
 * @param {object} request
 * @returns {Promise<Job>}
 */
export async function submit(request) {
  return JSON.parse(await send("POST", "jobs", request));
}

/**
 * @param {string} id
 * @returns {Promise<Job>}
 */
export async function job(id) {
  return JSON.parse(await send("GET", `jobs/${id}`));
}

/**
 * A job that has ended meanwhile is removed.
 * @param {string} id
 * @returns {Promise<Job | { removed: true }>}
 */
export async function cancel(id) {
  return JSON.parse(await send("DELETE", `jobs/${id}`));
}

/**
 * JavaScript's numbers would round an integer beyond 2⁵³, so none is read as one.
 * @param {string} id
 * @param {string} relation
 * @param {number} offset
 * @param {number} limit
 * @returns {Promise<{ rows: Cell[][] }>}
 */
export async function rows(id, relation, offset, limit) {
  const path = `jobs/${id}/relations/${encodeURIComponent(relation)}`;
  const text = await send("GET", `${path}?offset=${offset}&limit=${limit}`);
  const tokens = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;
  return JSON.parse(
    text.replace(tokens, (all, digits) => (digits ? `{"digits":"${digits}"}` : all)),
  );
}
