// Warnings in force, and those of the past.

import { remote, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { isUnwatched } from "../core/fleet.js";
import { isBlind, isOperator } from "../core/state.js";
import { amount, capital, crossingTime, figure, prose, when } from "../core/words.js";
import { acknowledge, showHistory, withdraw } from "../forms/warning.js";
import { badge, button, icon, loaded, panel, riverLink, row, small, table } from "./parts.js";

const kindOf = (warning) => (warning.kind === "data" ? "unknown" : warning.severity);
export const warningBadge = (warning) => badge(kindOf(warning), warning.kind === "data" ? "Data lost" : capital(warning.severity));

const gist = (headline, place) => (headline.startsWith(`${place}: `) ? capital(headline.slice(place.length + 2)) : headline);

/** It stays one element throughout, so that focus stays on it. */
function acknowledgement(warning, isDone) {
  if (isDone) return button([icon("clear"), "Acknowledged"], null, { class: "quiet done", "aria-disabled": true });
  return button("Acknowledge", () => acknowledge(warning), { "aria-label": `Acknowledge ${warning.headline}` });
}

/** In brief, from the overview; `whole` is the full warning, if that is to hand. */
export function warningCard(river, brief, whole) {
  const warning = { ...brief, kind: brief === river.notice ? "data" : "flood" };
  const likely = whole?.threshold?.first_crossing?.likely;
  const isOld = warning.kind === "flood" && (isUnwatched(river) || isBlind());
  return h(
    "article.card.brief",
    { key: brief.id, class: `${kindOf(warning)} ${brief.acknowledged ? "" : "waiting"}` },
    h("h3", riverLink(river.id, river.name)),
    warningBadge(warning),
    h("p", gist(brief.headline, river.name), isOld ? small("These figures are out of date.") : likely && small(crossingTime(whole.threshold.probability, likely))),
    acknowledgement(warning, brief.acknowledged),
  );
}

export const useWarnings = (id, which) => remote(`warnings ${id} ${which}`, url("v1/warnings", { catchment: id, state: which, limit: 10 }));

/** In full, for a catchment's page. */
export function warningBanner(warning) {
  const { threshold, peak, unit } = warning;
  const crossing = threshold?.first_crossing;
  const words = threshold
    ? [
        crossing && `${crossingTime(threshold.probability, crossing.likely)} (${when(crossing.earliest)} to ${when(crossing.latest)}). `,
        `Highest to come ${amount(peak.height.q50, unit)} (${figure(peak.height.q05, unit)} to ${figure(peak.height.q95, unit)}). `,
        warning.held && h("strong", "Held in force because data is lost. "),
        warning.status === "stale" && h("strong", "These figures are out of date. "),
      ]
    : prose(warning.description);
  const seen = warning.acknowledged_at && ` Acknowledged by ${warning.acknowledged_by}, ${when(warning.acknowledged_at)}.`;
  return h(
    "article.card.banner",
    { key: warning.id, class: `${kindOf(warning)} ${seen ? "" : "waiting"}` },
    h("h2", warningBadge(warning), gist(warning.headline, warning.catchment_name)),
    h("p", words, small(`Raised ${when(warning.raised_at)}.`, seen)),
    h(
      "div.actions",
      button("History", () => showHistory(warning), { key: "history", class: "quiet" }),
      isOperator() && button("Withdraw", () => withdraw(warning), { key: "withdraw", class: "quiet" }),
      acknowledgement(warning, Boolean(seen)),
    ),
  );
}

export function pastWarnings(id) {
  const line = (warning) =>
    row(warning.id, warningBadge(warning), when(warning.raised_at), when(warning.cleared_at), button("History", () => showHistory(warning)));
  const list = ({ items }) => (items.length ? table("Past warnings", ["Kind", "Raised", "Ended", "Messages"], items.map(line)) : h("p.muted", "None has ended yet."));
  return panel("Past warnings", null, loaded(useWarnings(id, "cleared"), list));
}
