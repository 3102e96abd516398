// Every catchment at a glance, and how each stands.

import { remote } from "./api.js";
import { isBlind, state } from "./state.js";
import { capital, HOUR, ms } from "./words.js";

export const SEVERITIES = ["minor", "moderate", "severe", "extreme"];
export const gravity = (brief) => SEVERITIES.indexOf(brief?.severity) + 1;
export const hasTrouble = (river) => river.status !== "ok" || Boolean(river.notice);
export const isUnwatched = (river) => river.status === "stale" || river.status === "none";
export const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

const alphabet = new Intl.Collator(undefined, { numeric: true });
export const byName = (a, b) => alphabet.compare(a.name, b.name);

function imminence({ highest_risk: risk, next_threshold: next, issued_at }) {
  if (risk?.exceeded) return 1;
  return next?.likely_at ? next.probability / (2 + (ms(next.likely_at) - ms(issued_at)) / HOUR) : 0;
}

/** Warnings by severity and then by how soon, then rivers at risk, then those that cannot be seen, and only then the quiet. */
function urgency(river) {
  const risk = river.highest_risk;
  if (river.warning) return 100 * gravity(river.warning) + imminence(river);
  if (risk) return 10 + gravity(risk) + risk.probability;
  return isUnwatched(river) ? 3 : hasTrouble(river) ? 2 : (river.next_threshold?.probability ?? 0);
}

let known = { overview: null };

/** {rivers (most urgent first), byId, warned}, or null until it has come. */
export function fleet() {
  const { data, error } = remote("fleet", "v1/catchments.geojson");
  state.fleetError = error?.message ?? null;
  if (!data) return null;
  if (data !== known.overview) {
    const rivers = data.features.map(({ id, properties }) => ({ id, ...properties, urgency: urgency(properties) }));
    rivers.sort((a, b) => b.urgency - a.urgency || byName(a, b));
    const warned = rivers.filter((river) => river.warning);
    known = { overview: data, rivers, warned, byId: new Map(rivers.map((river) => [river.id, river])) };
    Object.assign(state, { now: Math.max(state.now, ms(data.time)), scheduler: data.scheduler });
  }
  return known;
}

/** The word and the look for a river. Only a current, sound forecast with a threshold to watch is "Clear". */
export function standing(river) {
  if (river.warning) return { kind: river.warning.severity, label: capital(river.warning.severity) };
  if (river.status === "none") return { kind: "unknown", label: "No forecast" };
  if (river.status === "stale") return { kind: "unknown", label: "Stale" };
  if (isBlind()) return { kind: "unknown", label: "Unknown" };
  if (river.highest_risk) return { kind: "watch", label: "At risk" };
  if (river.notice) return { kind: "unknown", label: "Data lost" };
  if (river.status === "degraded") return { kind: "unknown", label: "Degraded" };
  return river.next_threshold ? { kind: "clear", label: "Clear" } : { kind: "plain", label: "No threshold" };
}

/** Each river's gauges together, upstream first, as [river, whether the one before flows into it]. */
export function downstreamOrder(rivers, links) {
  const byId = new Map(rivers.map((river) => [river.id, river]));
  const above = new Map(Object.entries(links));
  const below = new Map([...above].flatMap(([id, uppers]) => uppers.map((upper) => [upper, id])));
  const [seen, order] = [new Set(), []];
  const visit = (id) => {
    if (seen.has(id)) return;
    seen.add(id);
    above.get(id)?.forEach(visit);
    if (byId.has(id)) order.push([byId.get(id), Boolean(above.get(id)?.includes(order.at(-1)?.[0].id))]);
  };
  for (const { id } of rivers) {
    let mouth = id;
    while (below.has(mouth) && !seen.has(mouth)) mouth = below.get(mouth);
    visit(mouth);
    visit(id);
  }
  return order;
}
