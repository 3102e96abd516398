import { remote, write } from "../core/api.js";
import { h } from "../core/dom.js";
import { SEVERITIES } from "../core/fleet.js";
import { change, redraw } from "../core/state.js";
import { amount, capital } from "../core/words.js";
import { button, icon, loaded, remarks, small } from "../views/parts.js";
import { ask, field, select, valuesOf } from "./dialog.js";

const MOST = 12;
const QUANTITIES = [["flow_m3s", "Flow, m³/s"], ["level_m", "Level, m"]];
const quantityOf = (threshold) => (threshold.flow_m3s == null ? "level_m" : "flow_m3s");

export function editThresholds(catchment, forecastQuantity) {
  const usual = forecastQuantity ?? catchment.gauges.find((gauge) => gauge.role === "target")?.quantity ?? "flow_m3s";
  let made = 0;
  const draft = (threshold) => ({ ...threshold, key: made++, quantity: quantityOf(threshold), value: threshold[quantityOf(threshold)] });
  const editor = { rows: catchment.thresholds.map(draft) };
  const add = (one) => editor.rows.length < MOST && editor.rows.push(one) && redraw();

  const save = ({ percent }) => {
    const rows = [...document.querySelectorAll("dialog .threshold")].map(valuesOf);
    const thresholds = rows.map(({ name, severity, quantity, value }) => ({ name, severity, [quantity]: value }));
    return write("PATCH", `v1/catchments/${catchment.id}`, { thresholds, warning_probability: percent ? percent / 100 : null });
  };
  const line = (one) =>
    h(
      "div.fields.threshold",
      { key: one.key, role: "group", "aria-label": "Threshold", mounted: (node) => one.name || node.querySelector("input").focus() },
      field("Name", { name: "name", value: one.name, required: true, maxlength: 200 }),
      field("Value", { name: "value", type: "number", value: one.value, required: true }),
      select("Of", { name: "quantity", value: one.quantity }, QUANTITIES),
      select("Severity", { name: "severity", value: one.severity }, SEVERITIES.map((name) => [name, capital(name)])),
      button(icon("close"), () => change(editor, { rows: editor.rows.filter((other) => other !== one) }), { class: "quiet", "aria-label": "Remove" }),
    );
  const suggestion = ({ threshold, basis }) => {
    const isTaken = editor.rows.some(({ name }) => name === threshold.name);
    const value = amount(threshold[quantityOf(threshold)], threshold.flow_m3s == null ? "m" : "m3/s");
    const use = button(isTaken ? "Added" : "Use", () => isTaken || add(draft(threshold)), { "aria-disabled": isTaken, "aria-label": `Use ${threshold.name}` });
    return h("div.suggestion", h("div", `${threshold.name}: ${value}`, small(basis)), use);
  };
  const percent = catchment.warning_probability && Number((catchment.warning_probability * 100).toFixed(2));
  const content = () => [
    editor.rows.map(line),
    h("div.actions", button("Add a threshold", () => add({ key: made++, quantity: usual, severity: "moderate" }), { "aria-disabled": editor.rows.length >= MOST })),
    field("Warn at a chance of, %", { name: "percent", type: "number", min: 1, max: 99, value: percent, placeholder: "The service's default" }, "Lower warns sooner, with more false alarms."),
    h("h3", "Suggested by the record"),
    loaded(remote("suggestions", `v1/catchments/${catchment.id}/suggested-thresholds`, 0), (found) => [found.suggestions.map(suggestion), remarks(found.notes)]),
  ];
  ask("Thresholds", "Save", save, content, { wide: true });
}
