import { h } from "../core/dom.js";
import { band, line, scale } from "./geometry.js";

const [WIDTH, HEIGHT] = [200, 44];

/** A small hydrograph. Its scale reaches the next threshold, so that a quiet river looks quiet. */
export function sparkline({ past, mean, q05, q95, thresholds }) {
  const values = [...past.filter((value) => value != null), ...q05, ...q95];
  const next = Math.min(...thresholds.filter((value) => value > mean[0]));
  const [low, high] = [Math.min(...values), Math.max(...values, Number.isFinite(next) ? next : -Infinity)];
  const x = scale(1 - past.length, mean.length, 1, WIDTH - 1);
  const y = scale(low, high, HEIGHT - 3, 3);
  const ahead = (series) => series.map((value, index) => [x(index + 1), y(value)]);
  return h(
    "svg.sparkline",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": true },
    h("path.grid", { d: `M${x(0)},0v${HEIGHT}` }),
    h("path.fan", { d: band(ahead(q95), ahead(q05)) }),
    h("path.limit", { d: thresholds.filter((value) => value >= low && value <= high).map((value) => `M0,${y(value)}h${WIDTH}`).join("") }),
    h("path.mean", { d: line(ahead(mean)) }),
    h("path.observed", { d: line(past.map((value, index) => value != null && [x(index + 1 - past.length), y(value)])) }),
  );
}
