// Requests. Paths are relative, so that a proxy may serve the dashboard under a prefix.

import { change, redraw, refreshAll, state } from "./state.js";

const READ_PATIENCE_MS = 30_000;

export function url(path, parameters) {
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value].flat().map((one) => [name, one]));
  return `${path}?${new URLSearchParams(pairs.filter(([, value]) => value != null && value !== ""))}`;
}

export async function request(method, path, body, headers = {}) {
  const options = { method, headers };
  if (method === "GET") options.signal = AbortSignal.timeout(READ_PATIENCE_MS);
  else if (state.session?.holder) headers["X-CSRF-Token"] = state.session.holder.csrf;
  if (body !== undefined) {
    const isFile = body instanceof Blob;
    headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
    options.body = isFile ? body : JSON.stringify(body);
  }
  const response = await fetch(path, options).catch(() => {
    throw new Error("The server did not answer.");
  });
  if (response.status === 204) return null;
  const answer = await response.json().catch(() => null);
  if (response.ok && answer !== null) return answer;
  if ([401, 403].includes(response.status) && path !== "ui/session") await checkSession();
  const error = new Error(answer?.detail ?? `The server's answer could not be read (status ${response.status}).`);
  throw Object.assign(error, { status: response.status });
}

export async function write(method, path, body) {
  try {
    return await request(method, path, body);
  } finally {
    refreshAll();
  }
}

export async function checkSession() {
  const before = state.session;
  const session = await request("GET", "ui/session").catch(() => null);
  if (session === null || state.session !== before) return;
  const sessionEnded = !session.holder && (state.sessionEnded || Boolean(before?.holder));
  change(state, { session, sessionEnded });
}

const slots = new Map();

/**
 * For a view to call as it draws: {data, error, isCurrent}. It is fetched again when `path` or `stamp`
 * changes, one request at a time, and meanwhile the slot keeps its last answer.
 */
export function remote(name, path, stamp = state.epoch) {
  if (!slots.has(name)) slots.set(name, {});
  const slot = slots.get(name);
  slot.isUsed = true;
  if (!slot.isLoading && (slot.path !== path || slot.stamp !== stamp)) load(slot, path, stamp);
  return { data: slot.data, error: slot.error, isCurrent: slot.answered === path };
}

async function load(slot, path, stamp) {
  Object.assign(slot, { path, stamp, isLoading: true });
  try {
    Object.assign(slot, { data: await request("GET", path), error: null, answered: path });
  } catch (error) {
    slot.error = error;
    if (error.status === 404) slot.data = undefined;
  }
  slot.isLoading = false;
  redraw();
}

export function forgetUnused() {
  for (const [name, slot] of slots) {
    if (slot.isUsed) slot.isUsed = false;
    else slots.delete(name);
  }
}
