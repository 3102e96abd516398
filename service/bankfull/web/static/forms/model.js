// Recalibrating, comparing, activating and rolling back.

import { write } from "../core/api.js";
import { h } from "../core/dom.js";
import { amount, date, duration, HOUR, share } from "../core/words.js";
import { button, remarks, row, table } from "../views/parts.js";
import { ask, closeDialog, openDialog, select, timeField } from "./dialog.js";
import { followJob } from "./jobs.js";

const METHODS = [["", "Whichever suits its gauges"], ["extended", "Rain to river (extended)"], ["routing", "From upstream gauges (routing)"], ["young2002", "Young (2002), as published"]];
const ACTIVATION = [["", "If it scores better"], ["false", "No, only store it"], ["true", "Whatever it scores"]];

export function recalibrate(catchment) {
  const start = async ({ activate: wish, ...given }) => {
    const job = await write("POST", `v1/catchments/${catchment.id}/recalibrations`, { ...given, activate: wish && wish === "true" });
    followJob("Calibration", job, (model) => [
      h("p", h("strong", `Model ${model.version}. ${model.decision}`)),
      comparison(model),
      h("div.buttons", !model.active && button("Activate it anyway", () => activate(catchment, model)), button("Done", closeDialog, { class: "primary" })),
    ]);
  };
  ask("Recalibrate", "Start", start, () => [
    h("p.muted", "A new model is fitted, and scored on readings that it has not seen. Forecasts go on meanwhile. Leave the times empty to use the whole record."),
    h("div.fields", timeField("Fit from", "start"), timeField("Fit until", "end")),
    h("div.fields", select("Method", { name: "method" }, METHODS), select("Make it active", { name: "activate" }, ACTIVATION)),
  ]);
}

/** Scores on one held-back period, beside those of the model that was active when this one was made. */
export function comparison({ version, scores, unit, warnings }) {
  const rivals = [[`Model ${version}`, scores.candidate], [`Model ${scores.active_version}`, scores.active], ["No change", scores.persistence]].filter(([, one]) => one);
  const line = (label, cell) => row(label, label, ...rivals.map(([, one]) => cell(one)));
  const rows = [
    line("Gain over no change", (one) => share(one.persistence_index)),
    line("Quantile skill", (one) => share(one.quantile_skill)),
    line("Inside the 90% band", (one) => share(one === scores.persistence ? null : one.coverage)),
    ...scores.candidate.leads.map((lead, index) => line(`Typical error at ${duration(lead.lead_hours * HOUR)}`, (one) => amount(one.leads[index]?.rmse, unit))),
  ];
  return [
    h("p.muted", `Scored on ${date(scores.held_back.start)} to ${date(scores.held_back.end)}, without knowing the coming rain.`),
    table("Comparison", ["Score", ...rivals.map(([name]) => name)], rows),
    remarks(warnings, "caution"),
  ];
}

export const compare = (model) => openDialog(`Model ${model.version}`, () => [h("p", model.summary.description), comparison(model)], { wide: true });

export function activate(catchment, model) {
  const verb = model.version < catchment.active_model ? "Roll back" : "Activate";
  const act = () => write("POST", `v1/catchments/${catchment.id}/models/${model.version}/activate`);
  const content = () => [h("p", `Model ${model.version} will forecast ${catchment.name}, and the current forecast will be issued again with it.`), comparison(model)];
  ask(`${verb}: model ${model.version}`, verb, act, content, { wide: true });
}
