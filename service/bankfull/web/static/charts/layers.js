// What is drawn on a hydrograph. Each takes the plot: {x, y, left, right, top, bottom, ceiling, step}.

import { h } from "../core/dom.js";
import { limit, ms, unitName } from "../core/words.js";
import { band, line, roundTicks, runs, timeTicks } from "./geometry.js";

const CHARACTER = 6.6;
const clipped = (text, width) => (text.length * CHARACTER > width ? `${text.slice(0, Math.floor(width / CHARACTER) - 1)}…` : text);

export function axes({ x, y, left, right, top, bottom, ceiling, start, end, low, high }, unit) {
  const levels = roundTicks(low, high, Math.max((bottom - top) / 42, 3));
  const times = timeTicks(start, end, (right - left) / 56);
  return h(
    "g.axes",
    h("path.grid", { d: levels.map((value) => `M${left},${y(value)}H${right}`).join("") }),
    h("path.grid", { d: times.filter((tick) => tick.isDay).map(({ time }) => `M${x(time)},${ceiling}V${bottom}`).join("") }),
    h("path.axis", { d: `M${left},${bottom}H${right}${times.map(({ time }) => `M${x(time)},${bottom}v4`).join("")}` }),
    levels.map((value) => h("text.end", { x: left - 7, y: y(value) + 4 }, value.toLocaleString("en"))),
    times.filter(({ time }) => x(time) < right - 14).map(({ time, label, isDay }) => h("text.middle", { x: x(time), y: bottom + 18, class: isDay && "day" }, label)),
    h("text.end.day", { x: left - 7, y: top - 8 }, unitName(unit)),
  );
}

/** Bars hang from the top, each over the step that it ends. `sets` holds [class, [[time, mm]]]. */
export function rain({ x, left, right, ceiling, top, step, start }, sets, unrecorded) {
  const most = Math.ceil(Math.max(2, ...sets.flatMap(([, totals]) => totals.map(([, mm]) => mm))));
  const depth = top - ceiling - 28;
  const full = x(step) - x(0);
  const width = Math.max(full > 4 ? full - 1.5 : full, 1);
  const bar = ([time, mm]) => `M${(x(time) - full).toFixed(1)},${ceiling}h${width.toFixed(1)}v${((mm / most) * depth).toFixed(1)}h${-width.toFixed(1)}z`;
  const inside = ([time, mm]) => time > start && mm >= 0.05;
  return h(
    "g.axes",
    h("path.axis", { d: `M${left},${ceiling}H${right}` }),
    h("path.unrecorded", { d: unrecorded.map((time) => [time, most / 5]).filter(inside).map(bar).join("") }),
    sets.map(([kind, totals]) => h("path.rain", { class: kind, d: totals.filter(inside).map(bar).join("") })),
    h("text.end.wet", { x: left - 7, y: ceiling + 9 }, "rain"),
    h("text.end.wet", { x: left - 7, y: ceiling + depth }, `${most} mm`),
  );
}

function ahead({ x, y }, forecast, name, origin = forecast.estimate) {
  const points = forecast.steps.map((step) => [x(ms(step.valid_at)), y(step[name])]);
  return origin === null ? points : [[x(ms(forecast.issued_at)), y(origin)], ...points];
}

export function fan(plot, forecast, kind, bands = [["q95", "q05"], ["q75", "q25"]]) {
  return h(
    "g",
    { key: kind, class: kind },
    bands.map(([upper, lower]) => h("path.fan", { d: band(ahead(plot, forecast, upper), ahead(plot, forecast, lower)) })),
    h("path.mean", { d: line(ahead(plot, forecast, "mean")) }),
  );
}

/** Stacked: slow flow lies under its line, and quick flow between that and the mean. */
export function pathways(plot, forecast) {
  const slow = ahead(plot, forecast, "slow", null).map(([x, y]) => [x, Math.min(y, plot.bottom)]);
  const mean = ahead(plot, forecast, "mean", null);
  const widest = mean.reduce((best, [, y], index) => (slow[index][1] - y > slow[best][1] - mean[best][1] ? index : best), 0);
  const [x, floor] = slow[widest];
  const isWide = slow.at(-1)[0] - slow[0][0] > 90;
  const hasRoom = isWide && floor - mean[widest][1] > 60;
  return h(
    "g.pathways",
    h("path.slow-area", { d: band(slow, [[slow[0][0], plot.bottom], [slow.at(-1)[0], plot.bottom]]) }),
    h("path.slow", { d: line(slow) }),
    hasRoom && h("path.quick", { d: `M${x - 3},${floor - 3}h6m-3,0V${mean[widest][1] + 4}m-3,0h6` }),
    hasRoom && h("text.haloed", { x: Math.min(x + 6, plot.right - 34), y: floor - 14 }, "quick"),
    isWide && h("text.end.haloed", { x: slow.at(-1)[0] - 4, y: slow.at(-1)[1] - 5 }, "slow"),
  );
}

export function observed({ x, y, bottom }, steps) {
  const points = steps.map(({ time, value }) => value != null && [x(ms(time)), y(value)]);
  const under = runs(points).map((run) => band(run, [[run[0][0], bottom], [run.at(-1)[0], bottom]]));
  const last = points.findLast(Boolean);
  return h("g.readings", h("path.under", { d: under.join("") }), h("path.observed", { d: line(points) }), last && h("circle.last", { cx: last[0], cy: last[1], r: 4 }));
}

/** Estimates are hollow rings in their own band, never a line like the readings'. */
export function patched({ x, y, step }, steps) {
  const half = (x(step) - x(0)) / 2;
  const edge = (run, name) => run.flatMap((one) => [-half, half].map((shift) => [x(ms(one.time)) + shift, y(one.patched[name])]));
  const stretches = runs(steps.map((one) => one.patched && one));
  return h(
    "g.patched",
    h("path", { d: stretches.map((run) => band(edge(run, "q95"), edge(run, "q05"))).join("") }),
    stretches.flat().map((one) => h("circle", { cx: x(ms(one.time)), cy: y(one.patched.value), r: Math.min(Math.max(half - 0.5, 1.2), 3) })),
  );
}

/** A wild value must not flatten the river, so one off the scale is pinned to its edge. */
export function flagged({ x, y, top, bottom, ceiling }, flags, rainFlags) {
  const cross = (time, height) => `M${x(ms(time)) - 4},${height - 4}l8,8m0,-8l-8,8`;
  const marks = flags.map(({ time, value }) => cross(time, Math.min(Math.max(value == null ? bottom : y(value), top), bottom)));
  return h("path.flag", { d: [...marks, ...rainFlags.map(({ time }) => cross(time, ceiling + 8))].join("") });
}

export function limits({ y, left, right, top, low, high }, thresholds, unit) {
  let lastLabel = Infinity;
  const rising = thresholds.toSorted((a, b) => a.value - b.value);
  const beyond = rising.find(({ value }) => value > high);
  const label = ({ name, value }) => `${clipped(name, (right - left) * 0.45)} · ${limit(value, unit)}`;
  const drawn = rising.filter(({ value }) => value >= low && value <= high).map((threshold) => {
    lastLabel = Math.min(y(threshold.value) - 5, lastLabel - 13);
    return h("g", { class: threshold.severity }, h("path.limit", { d: `M${left},${y(threshold.value)}H${right}` }), h("text.haloed", { x: left + 6, y: lastLabel }, label(threshold)));
  });
  const pointer = beyond && h("g", { class: beyond.severity }, h("text.haloed", { x: left + 6, y: Math.min(top - 12, lastLabel - 13) }, `↑ ${label(beyond)}`));
  return h("g.limits", drawn, pointer);
}

export function moment({ x, left, right, ceiling, bottom }, time, label, kind) {
  const labelAt = Math.min(Math.max(x(time), left + label.length * 3.5), right - label.length * 3.5);
  return h("g.moment", { key: kind, class: kind }, h("path", { d: `M${x(time)},${ceiling - 3}V${bottom}` }), h("text.middle", { x: labelAt, y: ceiling - 7 }, label));
}
