// Small pieces that several views use.

import { h } from "../core/dom.js";
import { isUnwatched, standing } from "../core/fleet.js";
import { isBlind } from "../core/state.js";
import { capital, figure, prose, unitName } from "../core/words.js";

// Each standing has a shape of its own, so that none rests on colour.
const SOLID = {
  minor: "M8 2a6 6 0 100 12A6 6 0 008 2z",
  moderate: "M8 1.500L15 14H1z",
  severe: "M8 .5L15.500 8 8 15.500.5 8z",
  extreme: "M8 0l2 3.200 3.700-.9-.9 3.700L16 8l-3.200 2 .9 3.700-3.700-.9L8 16l-2-3.200-3.700.9.9-3.700L0 8l3.200-2-.9-3.700 3.700.9z",
};
const DRAWN = {
  watch: "M1.500 8S4 3.500 8 3.500 14.500 8 14.500 8 12 12.500 8 12.500 1.500 8 1.500 8zM8 7a1 1 0 100 2 1 1 0 000-2z",
  unknown: "M5 5.500a3 3 0 115 2.200c-1 .8-2 1.200-2 2.600M8 13.500v.1",
  clear: "M3 8.500l3.500 3.500L13 4.500",
  plain: "M4 8h8",
  rising: "M3 13L13 3M6 3h7v7",
  falling: "M3 3l10 10M13 6v7H6",
  steady: "M2 8h12M10 4l4 4-4 4",
  caution: "M8 2.500v7M8 13.500v.1",
  close: "M4 4l8 8M12 4l-8 8",
  theme: "M13.500 9.500A6 6 0 016.500 2.500a6 6 0 107 7z",
};

export function icon(name) {
  const shape = name in SOLID ? h("path.solid", { d: SOLID[name] }) : h("path", { d: DRAWN[name] });
  return h("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": true }, shape);
}

export const badge = (kind, label = capital(kind)) => h("span.badge", { class: kind }, icon(kind), label);

/** A river's standing, and beside a warning or a risk, any doubt about it. */
export function badges(river) {
  const { kind, label } = standing(river);
  const doubt = standing({ ...river, warning: null, highest_risk: null });
  return h("span.badges", badge(kind, label), kind !== "unknown" && doubt.kind === "unknown" && badge("unknown", doubt.label));
}

export const reading = (value, unit) => h("span.reading", figure(value, unit), value != null && h("small", ` ${unitName(unit)}`));

export function trend(river) {
  const isKnown = river.trend && !isUnwatched(river) && !isBlind();
  if (!isKnown) return h("span.trend", "Trend unknown");
  const isSeen = river.observed_at === river.issued_at;
  const props = { class: isSeen && river.trend, title: "The forecast for the next few hours" };
  return h("span.trend", props, icon(river.trend), isSeen ? capital(river.trend) : `May be ${river.trend}`);
}

export const riverLink = (id, ...children) => h("a", { href: `#/rivers/${id}` }, children);

export const button = (label, onclick, props = {}) => h("button", { type: "button", onclick, ...props }, label);

/** One of a few, as pressed buttons. `options` holds [value, label]. */
export function choice(label, options, chosen, choose) {
  const buttons = options.map(([value, text]) => button(text, () => choose(value), { "aria-pressed": value === chosen }));
  return h("div.choice", { role: "group", "aria-label": label }, buttons);
}

export function panel(title, actions, ...content) {
  const top = h("header", h("h2", title), h("div.actions", actions));
  return h("section.panel", { key: title, "aria-label": title }, top, content);
}

export function table(label, headers, rows) {
  const head = h("thead", h("tr", headers.map((text) => h("th", { scope: "col" }, text))));
  return h("div.scrolls", { key: label, tabindex: 0, role: "group", "aria-label": label }, h("table", head, h("tbody", rows)));
}

export const row = (key, ...cells) => h("tr", { key }, cells.map((cell) => h("td", cell)));
export const small = (...text) => h("small.under", text);

const MARKS = { good: "clear", caution: "caution", poor: "close", note: "plain" };

/** Sentences, or {level, text}. */
export function remarks(items, usual = "note") {
  const lines = items.map((item) => (typeof item === "string" ? { level: usual, text: item } : item));
  return lines.length > 0 && h("ul.remarks", lines.map(({ level, text }) => h("li", { class: level }, icon(MARKS[level]), h("span", prose(text)))));
}

/** `show` of a `remote`'s data, with its failure if it has one. */
export function loaded({ data, error }, show) {
  return [error && h("p.error", data ? `Not refreshed. ${error.message}` : error.message), data ? show(data) : !error && h("p.muted", "Loading…")];
}
