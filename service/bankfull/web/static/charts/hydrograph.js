// The large chart: its scales, its key, and a cursor for pointer or keyboard.

import { h } from "../core/dom.js";
import { change, isBlind, state } from "../core/state.js";
import { amount, calendar, figure, ms, when } from "../core/words.js";
import { scale } from "./geometry.js";
import * as layers from "./layers.js";

const charts = new Map();
const hasRain = ({ catchment }) => catchment.gauges.some((gauge) => gauge.role === "rain");

/** `past` is a forecast chosen on the slider, and `supposed` a what-if. */
export function hydrograph(name, story) {
  if (!charts.has(name)) charts.set(name, { width: 0, height: 0, cursor: null });
  const chart = charts.get(name);
  const { record, past } = story;
  const alike = (forecast) => (forecast?.unit === record.unit ? forecast : null);
  const latest = alike(story.forecast);
  const scene = { ...story, latest, shown: past ? alike(past.forecast) : latest, supposed: alike(story.supposed) };
  const plot = chart.width > 0 && frame(chart, scene);
  const mounted = (node) => new ResizeObserver(() => node.isConnected && change(chart, { width: node.clientWidth, height: node.clientHeight })).observe(node);
  const props = { mounted, tabindex: 0, role: "group", "aria-label": "Hydrograph. The arrow keys read out its values." };
  const isInside = plot && chart.cursor >= plot.start && chart.cursor <= plot.end;
  return [
    h(
      "div.chart",
      { ...props, ...(plot && cursorHandlers(chart, plot)) },
      plot && h("svg", { width: chart.width, height: chart.height, "aria-hidden": true }, drawing(plot, scene), isInside && layers.moment(plot, chart.cursor, "", "cursor")),
      h("div.readout", { role: "status", class: isInside && plot.x(chart.cursor) > chart.width / 2 && "leftward" }, isInside && readout(chart.cursor, scene)),
    ),
    key(scene),
  ];
}

function thresholdsOf({ latest, catchment, record }) {
  const own = catchment.thresholds.map((threshold) => ({ ...threshold, value: threshold[record.quantity] }));
  return latest?.thresholds ?? own.filter(({ value }) => value != null);
}

function frame({ width, height }, scene) {
  const { record, step, latest, shown, supposed } = scene;
  const start = ms(record.steps[0].time);
  const forecasts = [latest, shown, supposed].filter((one) => one && ms(one.steps.at(-1).valid_at) > start);
  const end = Math.max(ms(record.steps.at(-1).time) + step, ...forecasts.map((one) => ms(one.steps.at(-1).valid_at)));
  const values = [
    ...record.steps.flatMap(({ value, patched }) => value ?? (patched ? [patched.q05, patched.q95] : [])),
    ...forecasts.flatMap((one) => one.steps.flatMap(({ q05, q95, mean }) => [q05, q95, mean])),
  ];
  if (values.length === 0) values.push(0, 1);
  const [least, most] = [record.unit === "m" ? Math.min(...values) : 0, Math.max(...values)];
  const next = Math.min(...thresholdsOf(scene).map(({ value }) => value).filter((value) => value > most));
  const reach = Math.max(next - least < 4 * (most - least) ? next : most, least + 0.1);
  const [low, high] = [record.unit === "m" ? least - 0.08 * (reach - least) : 0, reach + 0.05 * (reach - least)];
  const [left, right, ceiling, bottom] = [50, width - 4, 20, height - 24];
  const top = ceiling + (hasRain(scene) ? Math.max(height * 0.21, 66) : 28);
  return { x: scale(start, end, left, right), y: scale(low, high, bottom, top), left, right, ceiling, top, bottom, start, end, low, high, step };
}

const isOutdated = ({ past, latest }) => !past && (latest?.status === "stale" || isBlind());

function flagsOf({ catchment, record }, role) {
  const gauges = catchment.gauges.filter((gauge) => gauge.role === role);
  const quantities = new Map(gauges.map((gauge) => [gauge.series, gauge.quantity]));
  const own = record.flags.filter((flag) => quantities.has(flag.series));
  return own.map((flag) => (quantities.get(flag.series) === record.quantity ? flag : { ...flag, value: null }));
}

function drawing(plot, scene) {
  const { record, shown, supposed, past, showsParts } = scene;
  const expected = (forecast) => forecast?.steps.map((one) => [ms(one.valid_at), one.rain_mm]) ?? [];
  const totals = [["fallen", record.steps.map((one) => [ms(one.time), one.rain_mm ?? 0])], supposed ? ["supposed", expected(supposed)] : ["expected", expected(shown)]];
  const unrecorded = record.steps.filter((one) => one.rain_mm == null).map((one) => ms(one.time));
  const isInside = (time) => time >= plot.start && time <= plot.end;
  const isDrawn = shown && isInside(ms(shown.issued_at));
  const nowLabel = past && Math.abs(plot.x(past.time) - plot.x(state.now)) < 60 ? "" : state.link === "lost" ? "Last contact" : "Now";
  return [
    h("rect.future", { x: plot.x(Math.min(state.now, plot.end)), y: plot.ceiling, width: plot.right - plot.x(Math.min(state.now, plot.end)), height: plot.bottom - plot.ceiling }),
    layers.axes(plot, record.unit),
    hasRain(scene) && layers.rain(plot, totals, unrecorded),
    isDrawn && layers.fan(plot, shown, past ? "past" : isOutdated(scene) ? "outdated" : "current"),
    isDrawn && showsParts && layers.pathways(plot, shown),
    supposed && isInside(ms(supposed.issued_at)) && layers.fan(plot, supposed, "supposed", [["q95", "q05"]]),
    layers.patched(plot, record.steps),
    layers.observed(plot, record.steps),
    layers.limits(plot, thresholdsOf(scene), record.unit),
    layers.flagged(plot, flagsOf(scene, "target"), flagsOf(scene, "rain")),
    isInside(state.now) && layers.moment(plot, state.now, nowLabel, "now"),
    past && isInside(past.time) && layers.moment(plot, past.time, "Issued", "past"),
    isOutdated(scene) && h("text.middle.stamp", { x: (plot.left + plot.right) / 2, y: (plot.top + plot.bottom) / 2 }, isBlind() ? "NOT LIVE" : "STALE"),
  ];
}

function key(scene) {
  const { record, shown, past, supposed, showsParts } = scene;
  const kind = past ? "past" : isOutdated(scene) ? "outdated" : "current";
  const entries = [
    ["observed", "Readings"],
    shown && [`mean ${kind}`, past ? "Past forecast" : "Forecast mean"],
    shown && [`fan ${kind}`, "50% and 90% bands"],
    shown && showsParts && ["slow", "Slow part"],
    supposed && ["mean supposed", "What-if"],
    hasRain(scene) && ["fallen", "Rain"],
    !supposed && shown?.steps.some((one) => one.rain_mm >= 0.05) && ["expected", shown.rain.source === "none" ? "Rain allowed for" : "Rain forecast"],
    hasRain(scene) && record.steps.some((one) => one.rain_mm == null) && ["unrecorded", "Rain unknown"],
    record.steps.some((one) => one.patched) && ["patched", "Patched"],
    ["target", "rain"].some((role) => flagsOf(scene, role).length) && ["flag", "Flagged"],
  ];
  const zone = h("li.zone", `Times in ${calendar(record.steps.at(-1).time).timeZoneName}`);
  return h("ul.key", entries.filter(Boolean).map(([mark, label]) => h("li", h("i", { class: mark }), label)), zone);
}

function cursorHandlers(chart, { start, end, step, left, right }) {
  const moveTo = (time) => {
    const cursor = Math.min(Math.max(Math.round(time / step) * step, start), end);
    if (cursor !== chart.cursor) change(chart, { cursor });
  };
  const point = (event) => moveTo(scale(left, right, start, end)(event.clientX - event.currentTarget.getBoundingClientRect().left));
  const leave = () => change(chart, { cursor: null });
  const onkeydown = (event) => {
    const from = chart.cursor ?? state.now;
    const to = { ArrowLeft: from - step, ArrowRight: from + step, PageDown: from - 12 * step, PageUp: from + 12 * step, Home: start, End: end }[event.key];
    if (event.key === "Escape") leave();
    if (to === undefined || event.altKey) return;
    event.preventDefault();
    moveTo(to);
  };
  return { onkeydown, onpointermove: point, onpointerdown: point, onblur: leave, onpointerleave: (event) => event.pointerType === "mouse" && leave() };
}

function readout(time, { record, shown, supposed, step }) {
  const { unit } = record;
  const seen = record.steps.find((one) => ms(one.time) === time);
  const [ahead, imagined] = [shown, supposed].map((forecast) => forecast?.steps.find((one) => ms(one.valid_at) === time));
  const ranged = (middle, { q05, q95 }) => `${amount(middle, unit)} (${figure(q05, unit)} to ${figure(q95, unit)})`;
  const flags = record.flags.filter((flag) => ms(flag.time) > time - step && ms(flag.time) <= time);
  const lines = [
    seen && ["Reading", seen.value == null ? "none" : amount(seen.value, unit)],
    seen?.patched && ["Patched estimate", ranged(seen.patched.value, seen.patched)],
    seen?.rain_mm != null && [seen.rain_cover < 1 ? "Rain, in part" : "Rain", `${seen.rain_mm.toFixed(1)} mm`],
    ahead && ["Forecast", ranged(ahead.mean, ahead)],
    ahead?.level_m && ["Level", amount(ahead.level_m.mean, "m")],
    ahead && ["Quick + slow", `${figure(ahead.quick, unit)} + ${figure(ahead.slow, unit)}`],
    ahead?.rain_mm > 0 && ["Rain assumed", `${ahead.rain_mm.toFixed(1)} mm`],
    imagined && ["What-if", ranged(imagined.mean, imagined)],
    ...flags.slice(0, 2).map((flag) => ["Flagged", flag.reason]),
  ];
  return [h("strong", when(time, { whole: true })), h("dl", lines.filter(Boolean).map(([name, text]) => [h("dt", name), h("dd", text)]))];
}
