// Every catchment, a page at a time, so that thousands cost no more to draw than dozens.

import { sparkline } from "../charts/sparkline.js";
import { remote, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { byName, downstreamOrder, folded, hasTrouble, isUnwatched, standing } from "../core/fleet.js";
import { change, isBlind, state } from "../core/state.js";
import { chance, count, limit, ms, prose, relative, timed, when } from "../core/words.js";
import { badges, button, choice, icon, reading, riverLink, small, trend } from "./parts.js";

const PAGE = 25;
const HEADINGS = ["Status", "River", "Reading, and trend", "Past and forecast", "Next threshold", "Chance, and when", "Data age"];
const GROUPS = {
  warned: { label: "Under warning", has: (river) => river.warning },
  risk: { label: "At risk", mark: "watch", has: (river) => !river.warning && river.highest_risk },
  trouble: { label: "Stale or in doubt", mark: "unknown", has: (river) => isBlind() || hasTrouble(river) },
  clear: { label: "Clear", mark: "clear", has: (river) => standing(river).kind === "clear" },
};

const view = { search: "", group: null, order: "risk", page: 0 };
const choose = (changes) => change(view, { page: 0, ...changes });

addEventListener("keydown", (event) => {
  const search = document.querySelector("input[type=search]");
  if (event.key !== "/" || !search || event.target.matches("input, select") || state.dialog) return;
  event.preventDefault();
  search.focus();
});

export function tiles(all) {
  const each = Object.entries(GROUPS).map(([name, { label, mark, has }]) => {
    const number = all.rivers.filter(has).length;
    const kind = mark ?? all.warned[0]?.warning.severity ?? "minor";
    const toggle = () => {
      choose({ group: view.group === name ? null : name });
      if (view.group) document.querySelector(".rivers").scrollIntoView({ block: "nearest" });
    };
    const content = [h("strong", isBlind() && !number ? "?" : count(number)), h("span", icon(kind), label)];
    return button(content, toggle, { class: `tile ${number ? kind : "nil"}`, "aria-pressed": view.group === name });
  });
  return h("div.tiles", { role: "group", "aria-label": "Show only" }, each);
}

let last = { key: [] };

function selection(all) {
  const links = view.order === "river" ? remote("links", "ui/links", state.slowEpoch).data : null;
  const key = [all, links, view.search, view.group, view.order, isBlind()];
  if (key.every((part, index) => part === last.key[index])) return last.rows;
  const words = folded(view.search).split(/\s+/).filter(Boolean);
  const matches = (river) => words.every((word) => (river.text ??= folded(`${river.name} ${river.id}`)).includes(word));
  const rivers = all.rivers.filter((river) => matches(river) && (!view.group || GROUPS[view.group].has(river)));
  if (view.order === "name") rivers.sort(byName);
  last = { key, rows: links ? downstreamOrder(rivers, links) : rivers.map((river) => [river, false]) };
  return last.rows;
}

export function riverList(all) {
  const rows = selection(all);
  const pages = Math.max(Math.ceil(rows.length / PAGE), 1);
  const page = Math.min(view.page, pages - 1);
  const shown = rows.slice(page * PAGE, (page + 1) * PAGE);
  // The row with the focus stays, even if a live update has sent it to another page.
  const focused = all.byId.get(document.activeElement?.closest("tr")?.dataset.river);
  const range = pages > 1 ? `${count(page * PAGE + 1)}–${count(page * PAGE + shown.length)} of ` : "";
  if (focused && !shown.some(([river]) => river === focused)) shown.push([focused, false]);
  const ids = shown.map(([river]) => river.id).sort();
  const sketches = new Map(Object.entries((ids.length && remote("sketches", url("ui/sketches", { id: ids })).data) || {}));
  const turn = (label, to) => button(label, () => to >= 0 && to < pages && choose({ page: to }), { "aria-disabled": to < 0 || to >= pages });
  return h(
    "section.panel.rivers",
    { "aria-label": "Rivers" },
    h(
      "header",
      h("h2", "Rivers"),
      h("span.muted", `${range}${count(rows.length)}`, rows.length < all.rivers.length && ` (${count(all.rivers.length)} in all)`),
      view.group && button([GROUPS[view.group].label, icon("close")], () => choose({ group: null }), { title: "Show all" }),
      h(
        "div.actions",
        h("input", { type: "search", placeholder: "Search rivers", "aria-label": "Search rivers", live: view.search, oninput: (event) => choose({ search: event.target.value }) }),
        choice("Order", [["risk", "By risk"], ["river", "Downstream"], ["name", "By name"]], view.order, (order) => choose({ order })),
        pages > 1 && h("div.choice", { key: "pages" }, turn("Previous", page - 1), turn("Next", page + 1)),
      ),
    ),
    shown.length === 0
      ? h("p.empty", "No river matches.")
      : h(
          "table",
          h("thead", h("tr", HEADINGS.map((text) => h("th", { scope: "col" }, text)))),
          h("tbody", shown.map(([river, isBelow]) => riverRow(river, isBelow, sketches.get(river.id)))),
        ),
  );
}

function riverRow(river, isBelow, sketch) {
  const { next_threshold: next, highest_risk: gravest } = river;
  const isDark = isUnwatched(river) || isBlind();
  const graver = gravest && gravest.name !== next?.name && `${gravest.exceeded ? "Above" : `${chance(gravest.probability)} for`} ${gravest.name}`;
  return h(
    "tr",
    { key: river.id, "data-river": river.id, class: `${standing(river).kind} ${isDark ? "unwatched" : ""}` },
    h("td.status", badges(river)),
    h("th.name", { scope: "row" }, isBelow && h("span.below", { title: "Downstream of the row above" }, "↳ "), riverLink(river.id, river.name), small(hasTrouble(river) ? prose(river.notes[0]) : graver)),
    h("td.latest", reading(river.value, river.unit), trend(river)),
    h("td.sketch", sketch && sparkline(sketch)),
    h("td.next", next ? [next.name, small(limit(next.value, river.unit))] : gravest ? h("strong", "Above them all") : h("span.muted", river.issued_at ? "None set" : "Not watched")),
    h("td.odds", next && (isDark ? h("span.muted", `Unknown; was ${chance(next.probability)}`) : odds(next))),
    h("td.age", { class: (isDark || ms(river.observed_at) < ms(river.issued_at)) && "doubted" }, river.observed_at ? [relative(river.observed_at), small(when(river.observed_at))] : "No reading"),
  );
}

function odds({ probability, likely_at, severity }) {
  const time = likely_at && probability >= 0.05 && small(timed(likely_at));
  return [h("span.chance", { class: severity }, h("strong", chance(probability)), h("progress", { value: probability, "aria-hidden": true })), time];
}
