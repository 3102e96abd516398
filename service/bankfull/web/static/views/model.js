// The model in plain words, its recent skill, its versions, and the jobs that make them.

import { remote, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { change, isOperator, state } from "../core/state.js";
import { amount, capital, count, date, duration, HOUR, NONE, plural, share, when } from "../core/words.js";
import { jobProgress, watchJobs } from "../forms/jobs.js";
import { activate, compare, recalibrate } from "../forms/model.js";
import { badge, button, loaded, panel, remarks, row, small, table } from "./parts.js";

const stampOf = (catchment) => `${state.slowEpoch} ${catchment.active_model}`;
const reportLink = (id, version) =>
  h("a", { href: `v1/catchments/${id}/models/${version}/report`, target: "_blank", "aria-label": `Report on model ${version}` }, "Report");

export function skillPanel(catchment) {
  const skill = remote(`skill ${catchment.id}`, `ui/catchments/${catchment.id}/skill`, stampOf(catchment));
  const headers = ["Lead", "Typical error", "Gain over no change", "In the 90% band", "Cases"];
  return panel(
    "Recent skill",
    skill.data && small(`Of the last ${plural(skill.data.forecasts, "forecast")}`),
    remarks(catchment.drift ? [catchment.drift] : [], "poor"),
    loaded(skill, ({ notes, verdicts, leads, unit }) => {
      const line = (lead) =>
        row(lead.lead_hours, duration(lead.lead_hours * HOUR), amount(lead.rmse, unit), share(lead.persistence_index), share(lead.coverage), count(lead.count));
      return [remarks([...notes, ...verdicts], "caution"), leads.length > 0 && table("Skill by lead", headers, leads.map(line))];
    }),
  );
}

export function modelPanel(catchment) {
  const { id, active_model: version } = catchment;
  const action = isOperator() && button(version ? "Recalibrate" : "Calibrate", () => recalibrate(catchment));
  if (!version) return panel("The model", action, h("p.muted", "There is none yet. Calibrate one on the readings."));
  const model = remote(`model ${id}`, `v1/catchments/${id}/models/${version}`, stampOf(catchment));
  return panel(
    "The model",
    [reportLink(id, version), action],
    loaded(model, ({ summary, calibration, warnings, scores }) => {
      const pathways = Object.entries(summary.residence_times_hours).map(([name, hours]) =>
        h("div", h("dt", name in summary.travel_times_hours ? `From ${name}` : `${capital(name)} pathway`), h("dd", h("span.reading", share(summary.partition[name])), small(`stays about ${duration(hours * HOUR)}`))),
      );
      const { persistence_index: index, coverage } = scores.candidate;
      return [
        h("p", summary.description),
        pathways.length > 0 && h("dl.figures", pathways),
        h(
          "p.muted",
          `Model ${version} was fitted on ${date(calibration.start)} to ${date(calibration.end)}. `,
          index != null && `On held-back readings it removed ${share(index)} of the squared error of assuming no change, and its 90% band held ${share(coverage)} of outcomes.`,
        ),
        remarks(warnings, "caution"),
      ];
    }),
  );
}

const list = { wholeFor: null };

export function versionsPanel(catchment) {
  const { id } = catchment;
  if (!catchment.active_model) return null;
  const limit = list.wholeFor === id ? 1000 : 10;
  const versions = remote(`models ${id}`, url(`v1/catchments/${id}/models`, { limit }), stampOf(catchment));
  const headers = ["Version", "Made", "Fitted on", "Gain over no change", "Quantile skill", "In the 90% band", "Decision then", "Look", "State"];
  const line = (model) => {
    const { version, scores, calibration } = model;
    const isOlder = version < catchment.active_model;
    return row(
      version,
      [h("strong", version), small(model.method)],
      [when(model.created_at), small(model.created_by)],
      `${date(calibration.start)} to ${date(calibration.end)}`,
      ...["persistence_index", "quantile_skill", "coverage"].map((name) => share(scores.candidate[name])),
      model.decision,
      h("div.actions", reportLink(id, version), button("Compare", () => compare(model), { "aria-label": `Compare model ${version}` })),
      model.active ? badge("clear", "Active") : isOperator() ? button(isOlder ? "Roll back" : "Activate", () => activate(catchment, model)) : NONE,
    );
  };
  const more = versions.data?.next && limit < 1000 && button("Show all", () => change(list, { wholeFor: id }));
  return panel("Model versions", more, loaded(versions, ({ items }) => table("Model versions", headers, items.map(line))));
}

/** Work under way on this catchment, whoever asked for it, and the last job if it failed. */
export function jobLines(id) {
  const jobs = watchJobs(`jobs ${id}`, url("v1/jobs", { catchment: id, limit: 3 }), (page) => page.items);
  const shown = jobs.filter((job, index) => !job.finished_at || (index === 0 && job.status === "failed"));
  return shown.map((job) => h("div.doubts", { key: job.id }, jobProgress(job)));
}
