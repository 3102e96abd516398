// The front page: the river most at risk, the warnings in force, and every catchment.

import { hydrograph } from "../charts/hydrograph.js";
import { remote } from "../core/api.js";
import { h } from "../core/dom.js";
import { gravity } from "../core/fleet.js";
import { isBlind, isOperator } from "../core/state.js";
import { count, plural } from "../core/words.js";
import { addRiver } from "../forms/add-river.js";
import { signIn } from "../forms/sign-in.js";
import { keyFigures, useStory } from "./forecast.js";
import { badges, button, loaded, panel, riverLink } from "./parts.js";
import { riverList, tiles } from "./river-list.js";
import { warningCard } from "./warnings.js";

const MOST_CARDS = 20;
let featuredId = null;

export function overviewPage(all) {
  if (all.rivers.length === 0) return welcome();
  return [
    h("h1.unseen", "Rivers"),
    tiles(all),
    h("div.lead", featured(all), inForce(all)),
    riverList(all),
  ];
}

function welcome() {
  return h(
    "section.panel.welcome",
    h("h1", "No river is being watched yet"),
    h("p", "Add one by its USGS or Environment Agency gauge id, or from a file of rain and river readings."),
    isOperator() ? button("Add the first river", addRiver, { class: "primary" }) : button("Sign in as an operator", signIn, { class: "primary" }),
  );
}

/** It gives way only to a river in a graver state, and not while someone is using it. */
function featured(all) {
  const rank = (river) => 10 * gravity(river.warning) + Boolean(river.highest_risk) + (river.issued_at ? 0.5 : 0);
  const first = all.rivers.find((river) => river.issued_at) ?? all.rivers[0];
  const held = all.byId.get(featuredId);
  const isInUse = document.activeElement?.closest(".featured");
  const river = held && (isInUse || rank(held) >= rank(first)) ? held : first;
  featuredId = river.id;
  const catchment = remote(`catchment ${river.id}`, `v1/catchments/${river.id}`);
  const story = catchment.data && useStory(catchment.data, 60);
  return h(
    "section.panel.featured",
    { "aria-label": "The river to watch" },
    h("header", h("h2", riverLink(river.id, river.name)), badges(river), story?.forecast && keyFigures(river, story.forecast, { brief: true })),
    loaded(story?.record ?? { error: catchment.error }, (record) => hydrograph("featured", { ...story, record })),
  );
}

function inForce(all) {
  const waiting = (brief) => Number(!brief.acknowledged);
  const briefs = [...all.warned.map((river) => [river, river.warning]), ...all.rivers.filter((river) => river.notice).map((river) => [river, river.notice])];
  const unacknowledged = briefs.reduce((sum, [, brief]) => sum + waiting(brief), 0);
  if (briefs.length > MOST_CARDS) briefs.sort(([, a], [, b]) => waiting(b) - waiting(a));
  const newest = remote("warnings", "v1/warnings?kind=flood").data?.items ?? [];
  const cards = briefs.slice(0, MOST_CARDS).map(([river, brief]) => warningCard(river, brief, newest.find(({ id }) => id === brief.id)));
  const none = isBlind() ? "Unknown. There was none when this page was last live." : "No warning is in force.";
  return panel(
    "In force",
    unacknowledged > 0 && h("span.muted", `${count(unacknowledged)} to acknowledge`),
    h(
      "div.cards",
      cards.length ? cards : h("p.empty", none),
      briefs.length > MOST_CARDS && h("p.muted", `And ${plural(briefs.length - MOST_CARDS, "other")}, in the list of rivers.`),
    ),
  );
}
