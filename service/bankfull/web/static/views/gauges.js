// Where the readings come from, how those sources are doing, and what the checks left out.

import { remote, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { isBlind, isOperator, state } from "../core/state.js";
import { capital, HOUR, ms, NONE, plural, prose, relative, STEPS, when } from "../core/words.js";
import { overrule, patchGaps, pollFeed, ruleOnPeriod, uploadReadings } from "../forms/readings.js";
import { badge, button, loaded, panel, remarks, row, small, table } from "./parts.js";

const MOST_FLAGS = 50;
const HEALTH = { ok: ["clear", "Working"], waiting: ["plain", "Waiting"], silent: ["unknown", "Silent"], failing: ["unknown", "Failing"] };
const health = (kind, label) => (kind === "clear" && isBlind() ? badge("unknown") : badge(kind, label));

export function gaugesPanel(catchment) {
  const patience = Math.max(STEPS[catchment.step], HOUR) + (catchment.wait_minutes ?? 0) * (HOUR / 60) + STEPS[catchment.step] / 2;
  const gauges = catchment.gauges.map(({ series, role, last_time: last }) =>
    row(
      series,
      [role === "target" ? "River" : capital(role), small(series)],
      last ? [relative(last), small(when(last))] : "Never",
      last && state.now - ms(last) <= patience ? health("clear", "Reporting") : badge("unknown", "Silent"),
    ),
  );
  const feeds = remote(`feeds ${catchment.id}`, url("v1/feeds", { catchment: catchment.id }));
  return panel(
    "Gauges and feeds",
    isOperator() && [button("Upload readings", () => uploadReadings(catchment)), button("Patch gaps", () => patchGaps(catchment))],
    gauges.length > 0 && table("Gauges", ["Gauge", "Last reading", "State"], gauges),
    loaded(feeds, ({ items }) => (items.length ? feedTable(items) : h("p.muted", "No feed is polled for this river; its readings are sent in."))),
  );
}

function feedTable(feeds) {
  const line = (feed) =>
    row(
      feed.id,
      [feed.label, feed.failures > 0 && small(`${plural(feed.failures, "failure")} in a row: ${feed.last_error}`), feed.notes.map((note) => small(note))],
      feed.last_success_at ? relative(feed.last_success_at) : "Never",
      [feed.next_poll_at ? relative(feed.next_poll_at) : NONE, " ", isOperator() && button("Poll now", () => pollFeed(feed), { class: "quiet" })],
      health(...HEALTH[feed.status]),
    );
  const terms = [...new Set(feeds.map((feed) => feed.terms).filter(Boolean))];
  return [table("Feeds", ["Feed", "Last success", "Next poll", "State"], feeds.map(line)), remarks(terms)];
}

export function flagsPanel(catchment, record) {
  const line = (flag) =>
    row(
      `${flag.series} ${flag.time}`,
      [h("strong", flag.value ?? NONE), ` at ${when(flag.time)}, from ${flag.series}`, small(prose(flag.reason))],
      isOperator() && button("Overrule", () => overrule(flag), { "aria-label": `Overrule the flag at ${when(flag.time)}` }),
    );
  const list = ({ flags, steps }) => {
    const [gaps, patched] = [steps.filter((step) => step.value == null), steps.filter((step) => step.patched)];
    const newest = flags.toSorted((a, b) => ms(b.time) - ms(a.time)).slice(0, MOST_FLAGS);
    return [
      h(
        "p.muted",
        `In the period drawn, the checks left out ${flags.length ? plural(flags.length, "reading") : "nothing"}.`,
        gaps.length > 0 && ` The river has no reading for ${plural(gaps.length, "step")}; patched: ${patched.length || "none"}.`,
      ),
      flags.length > 0 && table("Flagged readings", ["Reading", isOperator() && "Ruling"], newest.map(line)),
      flags.length > MOST_FLAGS && h("p.muted", `These are the newest ${MOST_FLAGS}.`),
    ];
  };
  const action = isOperator() && catchment.gauges.length > 0 && button("Rule on a period", () => ruleOnPeriod(catchment));
  return panel("Flagged readings", action, loaded(record, list));
}
