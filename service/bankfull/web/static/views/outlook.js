// The chance of each threshold, under the forecast rain and under rain that someone supposes.

import { request } from "../core/api.js";
import { h } from "../core/dom.js";
import { change, isBlind, isOperator } from "../core/state.js";
import { amount, chance, crossingTime, duration, figure, HOUR, limit, when } from "../core/words.js";
import { field, form } from "../forms/dialog.js";
import { editThresholds } from "../forms/thresholds.js";
import { badge, button, panel, remarks, row, small, table } from "./parts.js";

const odds = (risk) => (risk.exceeded ? "Above" : chance(risk.probability));

export function thresholdsPanel(catchment, forecast) {
  const isOld = forecast?.status === "stale" || isBlind();
  const lines = catchment.thresholds.map((threshold) => {
    const risk = forecast?.thresholds.find(({ name }) => name === threshold.name);
    const crossing = !isOld && risk?.probability >= 0.05 && risk.first_crossing;
    const height = threshold.flow_m3s == null ? limit(threshold.level_m, "m") : limit(threshold.flow_m3s, "m3/s");
    const line = h(
      "li",
      { key: threshold.name, class: threshold.severity },
      h("div", h("strong", threshold.name), small(badge(threshold.severity), " ", height)),
      !risk ? h("span.muted", "Not watched") : isOld ? h("span.muted", `Was ${odds(risk)}`) : h("span.reading", odds(risk)),
      risk && !isOld && h("progress", { value: risk.exceeded ? 1 : risk.probability, "aria-hidden": true }),
      crossing && small(h("b", crossingTime(risk.probability, crossing.likely)), small(`${when(crossing.earliest)} to ${when(crossing.latest)}`)),
    );
    return [risk?.value ?? threshold.flow_m3s ?? threshold.level_m, line];
  });
  const horizon = forecast && `Chance of passing each within ${duration(forecast.steps.at(-1).lead_hours * HOUR)}.`;
  return panel(
    "Thresholds",
    isOperator() && button("Set thresholds", () => editThresholds(catchment, forecast?.quantity)),
    lines.length
      ? [h("p.muted", horizon), h("ul.thresholds", lines.sort(([a], [b]) => b - a).map(([, line]) => line))]
      : remarks(["None is set, so this river can raise no flood warning."], "caution"),
  );
}

export function whatIfPanel(catchment, forecast, view) {
  if (!catchment.gauges.some((gauge) => gauge.role === "rain")) return null;
  const suppose = async (given) => {
    change(view, { supposed: await request("POST", `v1/catchments/${catchment.id}/what-if`, given), pastIssue: null });
  };
  const hours = Math.max(6, forecast.step_hours);
  const fields = h(
    "div.fields.three",
    field("Rain, mm", { name: "rain_mm", type: "number", min: 0, max: 2000, value: 40, required: true }),
    field("Over, h", { name: "hours", type: "number", min: 0.25, value: hours, required: true }),
    field("Starting in, h", { name: "start_hours", type: "number", min: 0, value: 0 }),
  );
  const hint = h("p.muted", "The storm is drawn over the forecast. It takes the place of any rain forecast, and is followed by dry weather.");
  const clear = view.supposed && button("Clear", () => change(view, { supposed: null }));
  return panel("What if it rains?", small("Nobody is warned"), form((view.whatIf ??= {}), "Try it", suppose, fields, clear), h("div", { role: "status" }, view.supposed ? supposed(view.supposed) : hint));
}

function supposed({ peak, unit, thresholds, notes, issued_at }) {
  const { q05, q50, q95 } = peak.height;
  const rows = thresholds.map((risk) => row(risk.name, risk.name, odds(risk), risk.probability >= 0.05 && when(risk.first_crossing?.likely)));
  return [
    h("p.supposed", h("strong", `Highest ${amount(q50, unit)}`), ` (${figure(q05, unit)} to ${figure(q95, unit)}), ${when(peak.time.likely)}.`, small(`From the river as it was at ${when(issued_at)}.`)),
    rows.length > 0 && table("Thresholds in the what-if", ["Threshold", "Chance", "When"], rows),
    remarks(notes),
  ];
}
