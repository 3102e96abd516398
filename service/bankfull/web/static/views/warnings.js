// Warnings in force, and those of the past.

import { remote, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { isUnwatched } from "../core/fleet.js";
import { isBlind, isOperator } from "../core/state.js";
import { amount, capital, chance, figure, relative, when } from "../core/words.js";
import { acknowledge, showHistory, withdraw } from "../forms/warning.js";
import { badge, button, icon, loaded, panel, riverLink, row, small, table } from "./parts.js";

const kindOf = (warning) => (warning.kind === "data" ? "unknown" : warning.severity);
export const warningBadge = (warning) => badge(kindOf(warning), warning.kind === "data" ? "Data lost" : capital(warning.severity));

function acknowledgement(warning, isDone) {
  const done = h("span.done", icon("clear"), "Acknowledged");
  return isDone ? done : button("Acknowledge", () => acknowledge(warning), { "aria-label": `Acknowledge ${warning.headline}` });
}

/** In brief, from the overview. */
export function warningCard(river, brief) {
  const warning = { ...brief, kind: brief === river.notice ? "data" : "flood" };
  const words = brief.headline.startsWith(`${river.name}: `) ? capital(brief.headline.slice(river.name.length + 2)) : brief.headline;
  const risk = warning.kind === "flood" && [river.next_threshold, river.highest_risk].find((one) => one?.likely_at && brief.headline.endsWith(one.name));
  const isOld = warning.kind === "flood" && (isUnwatched(river) || isBlind());
  return h(
    "article.card",
    { key: brief.id, class: `${kindOf(warning)} ${brief.acknowledged ? "" : "waiting"}` },
    h("h3", warningBadge(warning), riverLink(river.id, river.name)),
    h("p", words, isOld ? small("These figures are out of date.") : risk && small(`Likely ${when(risk.likely_at)}, ${relative(risk.likely_at)}`)),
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
        crossing && `Likely ${when(crossing.likely)} (${when(crossing.earliest)} to ${when(crossing.latest)}). `,
        `Highest to come ${amount(peak.height.q50, unit)} (${figure(peak.height.q05, unit)} to ${figure(peak.height.q95, unit)}). `,
        warning.held && h("strong", "Held in force because data is lost. "),
        warning.status === "stale" && h("strong", "These figures are out of date. "),
      ]
    : warning.description;
  const title = !threshold ? warning.headline : threshold.exceeded ? `Above ${threshold.name}` : `${chance(threshold.probability)} chance of passing ${threshold.name}`;
  const seen = warning.acknowledged_at && ` Acknowledged by ${warning.acknowledged_by}, ${when(warning.acknowledged_at)}.`;
  return h(
    "article.card.banner",
    { key: warning.id, class: `${kindOf(warning)} ${seen ? "" : "waiting"}` },
    h("h2", warningBadge(warning), title),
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
