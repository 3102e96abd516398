// Numbers and times as people read them.

import { state } from "./state.js";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const STEPS = { "15min": 15 * MINUTE, "1h": HOUR, "1d": DAY };
export const NONE = "–";

export const ms = (time) => (typeof time === "string" ? Date.parse(time) : time);
export const iso = (time) => new Date(time).toISOString();
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const unitName = (unit) => (unit === "m3/s" ? "m³/s" : (unit ?? ""));
export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const share = (value) => (value == null ? NONE : `${Math.round(value * 100)}%`);

/** Never 0% or 100%, which no forecast can claim. */
export const chance = (value) => (value < 0.01 ? "<1%" : value > 0.99 ? ">99%" : share(value));

export function figure(value, unit) {
  if (value == null) return NONE;
  if (unit === "m") return value.toFixed(2);
  return Math.abs(value) >= 99.95 ? count(Math.round(value)) : Math.abs(value) < 0.001 ? "0" : value.toPrecision(3);
}

export const amount = (value, unit) => (value == null ? NONE : `${figure(value, unit)}\u00a0${unitName(unit)}`);

/** A threshold as its operator gave it, or rounded where it came through a rating. */
export const limit = (value, unit) => (Number(value.toPrecision(6)) === value && unit !== "m" ? `${count(value)}\u00a0${unitName(unit)}` : amount(value, unit));

export function duration(span) {
  if (span < HOUR) return `${Math.round(span / MINUTE)}\u00a0min`;
  if (span < 10 * HOUR) return `${Number((span / HOUR).toFixed(1))}\u00a0h`;
  if (span <= 2 * DAY) return `${Math.round(span / HOUR)}\u00a0h`;
  return span < 730 * DAY ? `${Math.round(span / DAY)}\u00a0days` : `${Math.round(span / DAY / 365.25)}\u00a0years`;
}

/** By the service's clock, which cannot be known without the service. */
export function relative(time) {
  if (state.link === "lost") return "unknown";
  const ahead = ms(time) - state.now;
  if (Math.abs(ahead) < MINUTE) return "now";
  return ahead > 0 ? `in ${duration(ahead)}` : `${duration(-ahead)} ago`;
}

const FIELDS = { weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit" };
const formatFor = (timeZone) =>
  new Intl.DateTimeFormat("en-GB", { ...FIELDS, hourCycle: "h23", timeZoneName: "short", timeZone });
const formats = { utc: formatFor("UTC"), local: formatFor(undefined) };

/** {weekday, day, month, year, hour, minute, timeZoneName} in the chosen zone. */
export function calendar(time) {
  const parts = (formats[state.zone] ?? formats.utc).formatToParts(ms(time));
  return Object.fromEntries(parts.map((part) => [part.type, part.value]));
}

export function date(time) {
  const { day, month, year } = calendar(time);
  return `${day} ${month} ${year}`;
}

/** With its zone, and with as much of the date as its distance from now calls for. */
export function when(time, { whole = false } = {}) {
  if (time == null) return NONE;
  const { weekday, day, month, year, hour, minute, timeZoneName } = calendar(time);
  const away = Math.abs(ms(time) - state.now);
  const days = away > 150 * DAY ? `${day} ${month} ${year}` : whole || away > 3 * DAY ? `${weekday} ${day} ${month}` : weekday;
  return `${days} ${hour}:${minute}\u00a0${timeZoneName}`;
}

export const timed = (time) => (state.link === "lost" ? when(time) : `${when(time)}, ${relative(time)}`);

/** A time of crossing holds only if there is a crossing, so it is "likely" only where that is. */
export const crossingTime = (probability, time) => `${probability < 0.5 ? "If so, about" : "Likely"} ${timed(time)}`;

/** The service's own sentences, with their times in the chosen zone. */
export const prose = (text) =>
  text
    ?.replace(/(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?::\d\dZ| UTC)/g, (all, day, hour) => {
      const time = Date.parse(`${day}T${hour}Z`);
      return Number.isNaN(time) ? all : when(time);
    })
    .replaceAll("m3/s", "m³/s");

/** The value of a date-and-time field, which is in the chosen zone. */
export const fromField = (text) => (text ? iso(Date.parse(state.zone === "local" ? text : `${text}Z`)) : undefined);
export const fieldZone = () => (state.zone === "local" ? "local time" : "UTC");
