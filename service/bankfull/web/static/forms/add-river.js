import { url, write } from "../core/api.js";
import { h } from "../core/dom.js";
import { folded } from "../core/fleet.js";
import { change } from "../core/state.js";
import { button, choice, remarks } from "../views/parts.js";
import { ask, closeDialog, field, select } from "./dialog.js";
import { filePicker } from "./file-picker.js";
import { followJob } from "./jobs.js";
import { comparison } from "./model.js";

const ID = { name: "id", pattern: "[A-Za-z0-9][A-Za-z0-9_\\-]{0,63}", title: "Letters, digits, hyphens and underscores" };
const STEP = [["", "As the readings suggest"], ["15min", "15 minutes"], ["1h", "An hour"], ["1d", "A day"]];
const RAIN = [["auto", "Gauges, else Open-Meteo"], ["gauges", "Gauges only"], ["open-meteo", "Open-Meteo"]];
const idFrom = (name) => folded(name).replace(/[^a-z0-9]+/g, "-").slice(0, 64).replace(/^-|-$/g, "");

export function addRiver() {
  const draft = { source: "file", name: "" };
  let picker;
  const begin = (source) => {
    picker = filePicker((file) => change(draft, { name: file.name.replace(/\.\w+$/, "").replaceAll("_", " ") }));
    change(draft, { source, name: "" });
  };
  begin("file");

  const add = async ({ file, ...given }) => {
    const upstream = [...document.querySelectorAll("dialog .upstream :checked")].map((box) => box.value);
    const job = await (file ? write("POST", url("v1/additions/file", { ...given, ...picker.options, upstream }), file) : write("POST", "v1/additions", given));
    followJob("Adding a river", job, added);
  };
  const content = () => {
    const isFile = draft.source === "file";
    return [
      choice("Source", [["file", "From a file"], ["gauge", "By gauge id"]], draft.source, (source) => source === draft.source || begin(source)),
      isFile ? picker.view() : field("Gauge id", { name: "gauge", required: true, placeholder: "usgs:05389000 or ea:1491TH" }, "Its history, rain and live feeds are found for you."),
      h(
        "div.fields.three",
        { key: "naming" },
        field("Name", { name: "name", value: draft.name, maxlength: 200 }),
        field("Id", { ...ID, value: idFrom(draft.name), required: isFile }),
        field("Area, km²", { name: "area_km2", type: "number", min: 0.001 }, isFile ? "Not needed for levels." : "By default the agency's."),
      ),
      isFile && riverColumns(picker.inspection),
      h(
        "details",
        h("summary", "Place, step and rain"),
        h(
          "div.fields",
          field("Latitude", { name: "latitude", type: "number", min: -90, max: 90 }),
          field("Longitude", { name: "longitude", type: "number", min: -180, max: 180 }),
          select("Forecast every", { name: "step" }, STEP),
          select("Rain from", { name: "rain", value: "auto" }, RAIN),
        ),
      ),
    ];
  };
  ask("Add a river", "Add and calibrate", add, content, { wide: true });
}

function riverColumns(inspection) {
  const names = inspection?.columns.map(({ name }) => name).filter((name) => /^(flow|level)_/.test(name)) ?? [];
  const boxes = names.map((name) => h("label.tick", { key: name }, h("input", { type: "checkbox", value: name }), name));
  const target = select("Column to forecast", { name: "target" }, [["", "Choose for me"], ...names.map((name) => [name, name])]);
  return names.length > 1 && h("div.fields", { key: "columns" }, target, h("fieldset.upstream", h("legend", "Gauges upstream of it"), boxes));
}

function added({ catchment, name, choices, warnings, terms, model, no_forecast }) {
  const open = () => {
    closeDialog();
    location.hash = `#/rivers/${catchment}`;
  };
  return [
    h("p", h("strong", `${name} has been added and calibrated.`), " Set its thresholds, or it can raise no flood warning."),
    remarks([no_forecast, ...warnings].filter(Boolean), "caution"),
    remarks([...choices, ...terms]),
    comparison({ ...model, warnings: model.warnings.filter((text) => !warnings.includes(text)) }),
    h("div.buttons", button("Open it", open, { class: "primary" })),
  ];
}
