// A river's gauges from upstream to downstream, with the water's travel time between them.

import { sparkline } from "../charts/sparkline.js";
import { remote, url } from "../core/api.js";
import { h } from "../core/dom.js";
import { isUnwatched } from "../core/fleet.js";
import { state } from "../core/state.js";
import { duration, HOUR } from "../core/words.js";
import { badges, panel, reading, riverLink, small, trend } from "./parts.js";

export function alongRiver(id, all) {
  const stations = remote(`river ${id}`, `ui/catchments/${id}/river`, state.slowEpoch).data?.filter((one) => all.byId.has(one.catchment));
  if (!stations?.some((station) => station.reaches.length)) return null;
  const sketches = new Map(Object.entries(remote(`sketches ${id}`, url("ui/sketches", { id: stations.map((one) => one.catchment) })).data ?? {}));
  const items = stations.map(({ catchment, reaches }, index) => {
    const river = all.byId.get(catchment);
    const isNext = (reach) => reaches.length === 1 && reach.catchment === stations[index - 1]?.catchment;
    const arrows = reaches.map((reach) => {
      const source = all.byId.get(reach.catchment)?.name ?? reach.series;
      return h("span.reach", h("b", reach.travel_hours == null ? "not used" : duration(reach.travel_hours * HOUR)), h("small", { class: isNext(reach) && "unseen" }, ` from ${source}`));
    });
    const sketch = sketches.get(catchment);
    const card = h(
      "div.station",
      { "aria-current": catchment === id ? "page" : null, class: isUnwatched(river) && "unwatched" },
      riverLink(catchment, river.name),
      h("div", reading(river.value, river.unit), trend(river)),
      sketch && sparkline(sketch),
      badges(river),
    );
    return h("li", { key: catchment }, arrows.length > 0 && h("div.reaches", arrows), card);
  });
  return panel("Along the river", small("Upstream first, with travel times"), h("ol.chain", items));
}
