// The event stream: the service's clock, news of warnings, and whether the server is still there.

import { checkSession } from "./api.js";
import { change, isLockedOut, refreshAll, state } from "./state.js";

const SILENCE_MS = 15_000; // three heartbeats
const RECONNECTION_MS = 5000; // a stream that ends in good order is back sooner
const GATHER_MS = 600;
const POLL_MS = 20_000; // forecasts go stale without any event
const NEWS_MS = 20_000;
const NEWSWORTHY = ["raised", "escalated"];

let source = null;
let watchdog = null;
let isBroken = false;
let gathering = null;

export function startLive() {
  document.addEventListener("visibilitychange", () => document.hidden || refreshAll());
  setInterval(() => {
    checkSession();
    refreshAll();
  }, POLL_MS);
  setInterval(() => {
    if (source?.readyState === EventSource.CLOSED) {
      source = null;
      checkSession();
    }
    if (state.session) keepConnected();
    else checkSession();
  }, 2000);
  checkSession();
}

/** A hidden tab only polls, since browsers allow a site just six connections. */
export function keepConnected() {
  if (!state.session || isLockedOut() || document.hidden) {
    source?.close();
    clearTimeout(watchdog);
    source = watchdog = null;
  } else if (!source) {
    source = new EventSource("v1/events");
    source.addEventListener("heartbeat", (event) => beat(JSON.parse(event.data)));
    source.addEventListener("warning", (event) => announce(JSON.parse(event.data)));
    source.addEventListener("forecasts", refreshSoon);
    source.addEventListener("error", () => {
      if (!isBroken) expectBeat(RECONNECTION_MS);
      isBroken = true;
    });
    if (!watchdog) expectBeat(SILENCE_MS);
  }
}

function expectBeat(milliseconds) {
  clearTimeout(watchdog);
  watchdog = setTimeout(() => {
    source?.close();
    source = watchdog = null;
    change(state, { link: "lost" });
  }, milliseconds);
}

function beat({ time, scheduler, database }) {
  isBroken = false;
  expectBeat(SILENCE_MS);
  if (state.link === "lost" || state.fleetError || scheduler !== state.scheduler) refreshAll();
  change(state, { now: Date.parse(time), heardAt: performance.now(), link: "live", scheduler, database });
}

function refreshSoon() {
  gathering ??= setTimeout(() => {
    gathering = null;
    change(state, { epoch: state.epoch + 1 });
  }, GATHER_MS);
}

function announce(message) {
  refreshSoon();
  const others = state.news.filter((told) => told.warning.id !== message.warning.id);
  if (NEWSWORTHY.includes(message.change)) {
    change(state, { news: [...others, message].slice(-3) });
    setTimeout(() => dismiss(message), NEWS_MS);
  } else if (message.change !== "updated") change(state, { news: others });
}

export const dismiss = (message) => change(state, { news: state.news.filter((told) => told !== message) });
