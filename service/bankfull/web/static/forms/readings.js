// What an operator does about readings: upload, overrule, patch, and poll for more.

import { url, write } from "../core/api.js";
import { h } from "../core/dom.js";
import { count, plural, when } from "../core/words.js";
import { button, remarks, row, table } from "../views/parts.js";
import { ask, closeDialog, field, openDialog, select, timeField } from "./dialog.js";
import { filePicker } from "./file-picker.js";
import { followJob } from "./jobs.js";

const RULINGS = [["accept", "Accept: the model should use it"], ["reject", "Reject: the model should not"], ["none", "Leave it to the checks"]];
const REWINDS = "The readings are kept either way. The next forecast takes account of the ruling.";
const done = () => h("div.buttons", button("Done", closeDialog, { class: "primary" }));

export function uploadReadings({ id }) {
  const picker = filePicker();
  const upload = async ({ file }) => {
    const { added, corrected, unchanged, notes } = await write("POST", url(`v1/catchments/${id}/readings`, picker.options), file);
    const summary = `${plural(added, "reading")} added, ${count(corrected)} corrected and ${count(unchanged)} unchanged.`;
    openDialog("Readings stored", () => [h("p", summary), remarks(notes), done()]);
  };
  ask("Upload readings", "Upload", upload, picker.view, { wide: true });
}

export function overrule({ series, time, value, reason, check }) {
  ask("Overrule a flag", "Save the ruling", ({ ruling }) => write("POST", `v1/series/${series}/rulings`, { start: time, ruling }), () => [
    h("p", h("strong", `${value ?? "No value"} at ${when(time)}`), ` from ${series}. `, reason),
    select("Ruling", { name: "ruling", value: check === "operator" ? "none" : "accept" }, RULINGS),
    h("p.muted", REWINDS),
  ]);
}

export function ruleOnPeriod({ gauges }) {
  const target = gauges.find((gauge) => gauge.role === "target")?.series;
  ask("Rule on a period", "Save the ruling", ({ series, ...given }) => write("POST", `v1/series/${series}/rulings`, given), () => [
    select("Gauge", { name: "series", value: target }, gauges.map(({ series }) => [series, series])),
    h("div.fields", timeField("From", "start", { required: true }), timeField("To", "end")),
    select("Ruling", { name: "ruling", value: "reject" }, RULINGS),
    h("p.muted", REWINDS),
  ]);
}

export function patchGaps({ id }) {
  const line = ({ series, patched, neighbours, note }) => row(series, series, count(patched), [neighbours.join(", "), " ", note]);
  const start = async ({ neighbours, ...period }) => {
    const job = await write("POST", `v1/catchments/${id}/patches`, { ...period, neighbours: neighbours?.split(/[\s,]+/).filter(Boolean) });
    followJob("Patching gaps", job, ({ series }) => [table("Patched gauges", ["Gauge", "Steps patched", "With the help of"], series.map(line)), done()]);
  };
  ask("Patch gaps", "Start", start, () => [
    h("p.muted", "Gaps are estimated from upstream gauges and rain. Estimates are drawn as rings; no forecast or score ever uses them. Leave the times empty for the whole record."),
    h("div.fields", timeField("From", "start"), timeField("To", "end")),
    field("More gauges to learn from (optional)", { name: "neighbours", placeholder: "weir.level_m, mill.flow_m3s" }),
  ]);
}

export function pollFeed({ id }) {
  write("POST", `v1/feeds/${id}/poll`).catch((error) => openDialog("The feed was not polled", () => h("p.error", error.message)));
}
