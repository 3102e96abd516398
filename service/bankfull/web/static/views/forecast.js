// The hydrograph with its controls, and the figures that sum a forecast up.

import { hydrograph } from "../charts/hydrograph.js";
import { remote, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { isUnwatched } from "../core/fleet.js";
import { change, isBlind, state } from "../core/state.js";
import { amount, duration, figure, iso, ms, NONE, relative, STEPS, timed, unitName, when } from "../core/words.js";
import { button, choice, loaded, panel, reading, row, small, table, trend } from "./parts.js";

const SPANS = [72, 168, 720, 2160];
const MOST_STEPS = 9000;

/** The latest forecast and the record that leads up to it, reaching back to `pastIssue` if need be. */
export function useStory(catchment, steps, pastIssue = null) {
  const { id, latest_forecast_at: issued } = catchment;
  const step = STEPS[catchment.step];
  const gauged = catchment.gauges.filter((gauge) => gauge.role === "target").map((gauge) => gauge.last_time);
  const newest = Math.min(Math.max(...[issued, ...gauged].filter(Boolean).map(ms)), state.now);
  const end = Math.floor((Number.isFinite(newest) ? newest : state.now) / step) * step;
  const start = Math.max(Math.min(end - steps * step, pastIssue ?? end), end - MOST_STEPS * step);
  const { data, error } = issued ? remote(`forecast ${id}`, `v1/catchments/${id}/forecast`) : {};
  return {
    catchment,
    step,
    error,
    forecast: data && error ? { ...data, status: "stale" } : data,
    record: remote(`record ${id}`, url(`v1/catchments/${id}/record`, { start: iso(start), end: iso(end) })),
  };
}

export function keyFigures(river, forecast, { brief = false } = {}) {
  const { peak, unit, observed } = forecast;
  const item = (name, value, detail) => h("div", h("dt", name), h("dd", value, detail));
  const band = `${figure(peak.height.q05, unit)} to ${figure(peak.height.q95, unit)}`;
  const rain = { none: "no rain forecast", forecast: "a rain forecast", ensemble: `a rain ensemble of ${forecast.rain.members}` };
  return h(
    "dl.figures",
    { class: (forecast.status === "stale" || isUnwatched(river) || isBlind()) && "outdated" },
    item(observed ? `Reading, ${(state.link === "lost" ? when : relative)(observed.time)}` : "Reading", reading(observed?.value, unit), trend(river)),
    item("Highest to come", reading(peak.height.q50, unit), small(`${band}, ${when(peak.time.likely)}`)),
    !brief && item("Forecast issued", h("span.reading", when(forecast.issued_at)), small(`Model ${forecast.model_version}, ${rain[forecast.rain.source]}`)),
  );
}

export function forecastPanel(story, view) {
  const { catchment, forecast, step } = story;
  const past = view.pastIssue === null ? null : usePast(catchment.id, view.pastIssue);
  const spans = SPANS.map((steps) => [steps, duration(steps * step)]);
  const parts = button("Quick and slow", () => change(view, { showsParts: !view.showsParts }), { "aria-pressed": view.showsParts });
  return panel(
    "Forecast",
    [forecast && parts, choice("History shown", spans, view.steps, (steps) => change(view, { steps, pastIssue: null }))],
    loaded(story.record, (record) => [
      hydrograph("main", { ...story, record, past, supposed: past ? null : view.supposed, showsParts: view.showsParts }),
      forecast && slider(story, record, view, past),
    ]),
    forecast && figuresTable(past?.forecast ?? forecast),
  );
}

/** The first revision, which had no benefit of hindsight. */
function usePast(id, time) {
  const { data, error, isCurrent } = remote(`past ${id}`, url(`v1/catchments/${id}/forecasts`, { start: iso(time), end: iso(time), limit: 50 }), state.slowEpoch);
  return { time, forecast: data?.items.at(-1), isCurrent, error };
}

/** It counts in steps since 1970, so the chosen forecast stays chosen as new ones come. */
function slider({ forecast, step }, record, view, past) {
  const latest = ms(forecast.issued_at) / step;
  const [min, max] = view.heldRange ?? [Math.min(ms(record.steps[0].time) / step, latest), latest];
  const release = () => change(view, { heldRange: null });
  const input = h("input", {
    type: "range",
    min,
    max,
    live: past ? past.time / step : max,
    "aria-label": "Forecast issued at",
    "aria-valuetext": when(past?.time ?? forecast.issued_at),
    oninput: ({ target }) => change(view, { pastIssue: target.valueAsNumber < max ? target.valueAsNumber * step : null }),
    onpointerdown: () => change(view, { heldRange: [min, max] }),
    onpointerup: release,
    onpointercancel: release,
    onblur: release,
  });
  const back = button("Latest", () => change(view, { pastIssue: null }), { "aria-disabled": !past });
  const words = past ? outcome(past, record) : "Slide back to set past forecasts against what happened.";
  return h("div.slider", h("span", "Past forecasts"), input, back, h("p.muted", words));
}

function outcome({ time, forecast, isCurrent, error }, record) {
  if (!isCurrent) return error?.message ?? `Issued ${when(time)}…`;
  if (!forecast) return `No forecast was issued at ${when(time)}.`;
  const seen = new Map(record.steps.map(({ time, value }) => [time, value]));
  const known = forecast.steps.filter((step) => seen.get(step.valid_at) != null);
  const inside = known.filter(({ valid_at, q05, q95 }) => q05 <= seen.get(valid_at) && seen.get(valid_at) <= q95);
  const verdict = known.length ? `${inside.length} of the ${known.length} readings since fell inside its 90% band.` : "No reading has come since.";
  return `${forecast.replay ? "A replay for" : "Issued"} ${timed(time)}. ${verdict}`;
}

function figuresTable({ catchment, steps, unit, issued_at }) {
  const hasLevels = steps.some((step) => step.level_m);
  const headers = ["Time", `Mean, ${unitName(unit)}`, "5%", "95%", "Quick", "Slow", "Rain, mm", ...(hasLevels ? ["Level"] : [])];
  const rows = steps.map((step) => {
    const values = ["mean", "q05", "q95", "quick", "slow"].map((name) => figure(step[name], unit));
    const level = hasLevels ? [step.level_m ? amount(step.level_m.mean, "m") : NONE] : [];
    return row(step.lead_hours, when(step.valid_at), ...values, step.rain_mm.toFixed(1), ...level);
  });
  const file = (format, label) => h("a", { href: url(`v1/catchments/${catchment}/forecasts`, { start: issued_at, end: issued_at, format }) }, label);
  return h("details", h("summary", "As a table"), h("p", "Download as ", file("csv", "CSV"), " or ", file("pi-xml", "PI XML"), "."), table("The forecast's steps", headers, rows));
}
