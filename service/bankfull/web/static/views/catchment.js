// One catchment's page.

import { remote } from "../core/api.js";
import { h } from "../core/dom.js";
import { hasTrouble, isUnwatched } from "../core/fleet.js";
import { isOperator } from "../core/state.js";
import { count } from "../core/words.js";
import { editCatchment } from "../forms/catchment.js";
import { forecastPanel, keyFigures, useStory } from "./forecast.js";
import { flagsPanel, gaugesPanel } from "./gauges.js";
import { jobLines, modelPanel, skillPanel, versionsPanel } from "./model.js";
import { thresholdsPanel, whatIfPanel } from "./outlook.js";
import { badges, button, loaded, remarks } from "./parts.js";
import { alongRiver } from "./river-chain.js";
import { pastWarnings, useWarnings, warningBanner } from "./warnings.js";

const HOW_OFTEN = { "15min": "every 15 minutes", "1h": "hourly", "1d": "daily" };

/** What the reader has chosen on this page. */
let view = null;
addEventListener("hashchange", () => (view = null));

export function catchmentPage(id, all) {
  if (view?.id !== id) view = { id, steps: 72, pastIssue: null, supposed: null, showsParts: true };
  const back = h("a", { href: "#/" }, "← All rivers");
  const river = all.byId.get(id);
  const found = remote(`catchment ${id}`, `v1/catchments/${id}`);
  const edit = found.data && isOperator() && button("Edit", () => editCatchment(found.data), { class: "quiet" });
  return [h("nav.back", back, edit), found.data && river ? page(found, river, all) : loaded({ error: found.error })];
}

function page({ data: catchment, error }, river, all) {
  const story = useStory(catchment, view.steps, view.pastIssue);
  const facts = [catchment.id, catchment.area_km2 && `${count(catchment.area_km2)} km²`, `forecast ${HOW_OFTEN[catchment.step]}`];
  const warnings = useWarnings(catchment.id, "active");
  const floodFirst = warnings.data?.items.toSorted((a, b) => b.kind.localeCompare(a.kind)) ?? [];
  const failure = error ?? story.error ?? warnings.error;
  return [
    h(
      "div.heading",
      h(
        "div",
        h("h1", catchment.name),
        h("p.muted", badges(river), facts.filter(Boolean).join(" · ")),
      ),
      story.forecast && keyFigures(river, story.forecast),
    ),
    failure && h("p.error", `Part of this page could not be refreshed. ${failure.message}`),
    h("div.banners", floodFirst.map(warningBanner), doubts(river), jobLines(catchment.id)),
    h(
      "div.columns",
      h("div.stack", forecastPanel(story, view)),
      h("div.stack", thresholdsPanel(catchment, story.forecast), story.forecast && whatIfPanel(catchment, story.forecast, view)),
    ),
    alongRiver(catchment.id, all),
    h(
      "div.columns.even",
      h("div.stack", gaugesPanel(catchment), flagsPanel(catchment, story.record), pastWarnings(catchment.id)),
      h("div.stack", catchment.active_model && skillPanel(catchment), modelPanel(catchment)),
    ),
    versionsPanel(catchment),
  ];
}

function doubts(river) {
  const title = { stale: "This forecast is stale. Do not rely on it.", none: "There is no forecast.", degraded: "This forecast is degraded." };
  return (
    river.notes.length > 0 &&
    h("div.doubts", { class: isUnwatched(river) ? "unwatched" : hasTrouble(river) && "unknown" }, h("strong", title[river.status]), remarks(river.notes))
  );
}
