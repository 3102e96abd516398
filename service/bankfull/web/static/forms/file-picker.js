// Choosing a file, with a preview of how it is read and the options that settle what it leaves open.

import { request, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { change } from "../core/state.js";
import { count, date, duration, figure, NONE, unitName } from "../core/words.js";
import { remarks, row, small, table } from "../views/parts.js";
import { field, select, valuesOf } from "./dialog.js";

const AUTOMATIC = ["", "As the file shows"];
const LISTS = ["column", "unit", "cumulative"];

/** {view, file, options, inspection}; `onFile` is told of each newly chosen file. */
export function filePicker(onFile = () => {}) {
  const picker = { file: null, options: {}, inspection: null, error: null, isReading: false, view };
  let asked = 0;

  async function inspect({ currentTarget }) {
    const { file, ...options } = valuesOf(currentTarget);
    for (const name of LISTS) options[name] = options[name]?.split(";").map((part) => part.trim());
    if (file && file !== picker.file) onFile(file);
    const turn = ++asked;
    change(picker, { file, options, inspection: null, error: null, isReading: Boolean(file) });
    if (!file) return;
    const outcome = await request("POST", url("v1/inspections", options), file).then(
      (inspection) => ({ inspection }),
      (error) => ({ error: error.message }),
    );
    if (turn === asked) change(picker, { ...outcome, isReading: false, hasFailed: picker.hasFailed || Boolean(outcome.error) });
  }

  function view() {
    return h(
      "div.picker",
      { onchange: inspect },
      field("File", { name: "file", type: "file", required: true }, "CSV, Excel, USGS, Environment Agency, Delft-FEWS, ZRXP or a logger's file."),
      h("div", { role: "status" }, picker.isReading && h("p.muted", "Reading it…"), picker.error && h("p.error", picker.error), picker.inspection && preview(picker.inspection)),
      h("details", { open: picker.hasFailed }, h("summary", "Read it differently"), readingOptions()),
    );
  }

  return picker;
}

function readingOptions() {
  return h(
    "div.fields.three",
    field("Time zone", { name: "timezone", placeholder: "Europe/London" }),
    select("Date order", { name: "date_order" }, [AUTOMATIC, ["dmy", "Day first"], ["mdy", "Month first"]]),
    select("Decimal mark", { name: "decimal" }, [AUTOMATIC, ["point", "Point"], ["comma", "Comma"]]),
    field("Columns", { name: "column", placeholder: "Q=flow_m3s; X=skip" }),
    field("Units", { name: "unit", placeholder: "Q=cfs; P=in" }),
    field("Cumulative rain columns", { name: "cumulative" }),
    select("Duplicates", { name: "duplicates" }, [["", "Refuse the file"], ["first", "Keep the first"], ["last", "Keep the last"]]),
    field("Sheet", { name: "sheet" }),
    field("Encoding", { name: "encoding", placeholder: "cp1252" }),
  );
}

function preview({ format, columns, notes }) {
  const line = (column) =>
    row(
      column.name,
      [column.header, small(column.source_unit)],
      [column.name, small(unitName(column.unit))],
      column.first ? [`${date(column.first)} to ${date(column.last)}`, column.step_seconds && small(`every ${duration(column.step_seconds * 1000)}`)] : NONE,
      [count(column.readings), small(`${count(column.missing)} missing, ${count(column.suspect)} suspect`)],
      [`${figure(column.lowest, column.unit)} to ${figure(column.highest, column.unit)}`, small(`mean ${figure(column.mean, column.unit)}`)],
    );
  return [h("h3", `Read as ${format}`), table("How the file was read", ["In the file", "Read as", "Period", "Readings", "Range"], columns.map(line)), remarks(notes)];
}
