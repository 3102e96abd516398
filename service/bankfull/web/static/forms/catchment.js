import { write } from "../core/api.js";
import { h } from "../core/dom.js";
import { button } from "../views/parts.js";
import { ask, field } from "./dialog.js";

export function editCatchment(catchment) {
  const save = ({ name, area_km2 = null, latitude = null, longitude = null, upstream = "" }) =>
    write("PATCH", `v1/catchments/${catchment.id}`, { name, area_km2, latitude, longitude, upstream: upstream.split(/[\s,]+/).filter(Boolean) });
  const number = (label, name) => field(label, { name, type: "number", value: catchment[name] });
  ask("Edit the catchment", "Save", save, () => [
    field("Name", { name: "name", value: catchment.name, required: true, maxlength: 200 }),
    h("div.fields.three", number("Area, km²", "area_km2"), number("Latitude", "latitude"), number("Longitude", "longitude")),
    field("Catchments upstream", { name: "upstream", value: catchment.upstream.join(", ") }, "Their ids, with commas between. Recalibrate after changing them."),
    h("div.actions", button("Delete it…", () => deleteCatchment(catchment), { class: "danger" })),
  ]);
}

function deleteCatchment({ id, name }) {
  const act = async ({ typed }) => {
    if (typed !== id) throw new Error(`That is not its id, ${id}.`);
    await write("DELETE", `v1/catchments/${id}`);
    location.hash = "#/";
  };
  ask("Delete the catchment", "Delete for good", act, () => [
    h("p", h("strong", name), " goes with its models, its forecasts and the readings that only it uses. This cannot be undone."),
    field(`Type its id, ${id}`, { name: "typed", required: true }),
  ]);
}
