// Scales, ticks and paths.

import { calendar, DAY, HOUR, MINUTE } from "../core/words.js";

export const scale = (low, high, from, to) => (value) => from + ((value - low) / (high - low || 1)) * (to - from);
const at = ([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`;

/** The unbroken stretches of a list in which null is a gap. */
export function runs(items) {
  const found = [[]];
  for (const item of items) {
    if (item) found.at(-1).push(item);
    else found.push([]);
  }
  return found.filter((run) => run.length);
}

/** A gap is never bridged, and a lone point becomes a dot. */
export const line = (points) => runs(points).map((run) => `M${run.map(at).join("L")}${run.length > 1 ? "" : "h0"}`).join("");
export const band = (upper, lower) => `${line([...upper, ...lower.toReversed()])}Z`;

export function roundTicks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const gap = [1, 2, 5, 10].map((factor) => factor * power).find((size) => (high - low) / size <= most);
  const first = Math.ceil(low / gap);
  return Array.from({ length: Math.floor(high / gap) - first + 1 }, (_, index) => Number(((first + index) * gap).toPrecision(12)));
}

/** [{time, label, isDay}] on the hours, days or months of the chosen zone. */
export function timeTicks(start, end, most) {
  const hours = [1, 3, 6, 12, 24].find((size) => (end - start) / (size * HOUR) <= most);
  const stride = hours ? HOUR : DAY;
  const { hour, minute } = calendar(start);
  const ticks = [];
  for (let time = start - (hours ? 0 : hour * HOUR) - minute * MINUTE; time <= end; time += stride) {
    if (time < start) continue;
    const { weekday, day, month, year, hour } = calendar(hours ? time : time + HOUR); // clear of a clock change
    if (!hours) ticks.push({ time, label: end - start > 300 * DAY ? `${day} ${month} ${year}` : `${day} ${month}`, isDay: true });
    else if (hour % hours === 0) ticks.push({ time, label: Number(hour) ? `${hour}:00` : `${weekday} ${day}`, isDay: !Number(hour) });
  }
  const every = hours ? 1 : Math.ceil(ticks.length / (most * 0.75));
  return ticks.filter(({ time }) => Math.floor(time / DAY) % every === 0);
}
