// What surrounds every page: the clock, the state of the service, and news of warnings.

import { h } from "../core/dom.js";
import { dismiss } from "../core/live.js";
import { isBlind, isLockedOut, isOperator, prefer, redraw, state } from "../core/state.js";
import { calendar, capital, duration, MINUTE, plural, when } from "../core/words.js";
import { addRiver } from "../forms/add-river.js";
import { signIn, signOut } from "../forms/sign-in.js";
import { badge, button, choice, icon, riverLink } from "./parts.js";

setInterval(() => state.link === "lost" && redraw(), MINUTE / 4);

export function pageTitle(all, id) {
  const warnings = all?.warned.length > 0 && plural(all.warned.length, "warning");
  return [isBlind() && "NOT LIVE", warnings, all?.byId.get(id)?.name, "Bankfull"].filter(Boolean).join(" · ");
}

export function header(all) {
  const worst = all?.warned[0]?.warning;
  const holder = state.session?.holder;
  return h(
    "header.bar",
    h("a.brand", { href: "#/" }, h("img", { src: "ui/static/icon.svg", alt: "" }), "Bankfull"),
    state.session?.exercise && h("span.tag", { title: "These warnings are of a simulation or a drill." }, "Exercise"),
    worst && h("a.in-force", { href: "#/" }, badge(worst.severity, plural(all.warned.length, "warning"))),
    !isLockedOut() && clock(),
    h(
      "div.tools",
      choice("Time zone", [["utc", "UTC"], ["local", "Local"]], state.zone, (zone) => prefer("zone", zone)),
      button(icon("theme"), () => prefer("theme", state.theme === "dark" ? "light" : "dark"), {
        "aria-label": "Dark theme",
        "aria-pressed": state.theme === "dark",
        class: "quiet",
      }),
      isOperator() && button("Add a river", addRiver, { key: "add" }),
      holder
        ? button("Sign out", signOut, { title: `Signed in as ${holder.name} (${holder.role})` })
        : !isLockedOut() && button("Sign in", signIn),
    ),
  );
}

function clock() {
  const link = isBlind() ? "lost" : state.link;
  const now = state.now && calendar(state.now);
  return h(
    "div.clock",
    h("span.link", { class: link }, { live: "Live", lost: "Not live", connecting: "Connecting" }[link]),
    now && h("span.day", `${now.weekday} ${now.day} ${now.month} ${now.year}`),
    now && h("time", `${now.hour}:${now.minute}`, h("small", ` ${now.timeZoneName}`)),
  );
}

function trouble() {
  const frozen = "This page is frozen: rivers may have risen, and warnings may have been raised.";
  if (state.link === "lost") return ["No contact with the server", `Last heard from at ${when(state.now)}. ${frozen} Trying again.`];
  if (!state.database) return ["The server has lost its database", frozen];
  if (state.fleetError) return ["The rivers could not be refreshed", `${state.fleetError} ${frozen}`];
  if (!state.scheduler) return ["The scheduler has stopped", "No forecast is being issued and no warning can be raised. Start a worker."];
  return null;
}

export function alarm() {
  const [what, meaning] = (!isLockedOut() && trouble()) || [];
  const silence = state.link === "lost" && state.heardAt ? performance.now() - state.heardAt : 0;
  const long = silence > MINUTE && h("span", { "aria-hidden": true }, ` for ${duration(silence)}`);
  return h(
    "div",
    { role: "alert" },
    what && h("p.alarm", h("strong", icon("caution"), what, long), h("span", meaning)),
    state.sessionEnded && h("p.ended", "You have been signed out: the token was revoked or expired, or another tab signed out."),
  );
}

export function news() {
  const items = state.news.map((message) => {
    const { warning } = message;
    const kind = warning.kind === "data" ? "unknown" : warning.severity;
    const change = message.change === "raised" ? `${capital(warning.severity)} warning raised` : `Escalated to ${warning.severity}`;
    const what = warning.kind === "data" ? "Data lost" : change;
    const close = button(icon("close"), () => dismiss(message), { class: "quiet", "aria-label": "Dismiss" });
    return h("div.toast", { key: message.id, class: kind }, h("div", badge(kind, what), riverLink(warning.catchment, warning.headline)), close);
  });
  return h("div.news", { role: "log", "aria-label": "News" }, items);
}

export function footer() {
  const links = [["docs", "API"], ["v1/warnings.atom", "CAP alerts"], ["v1/catchments.geojson", "GeoJSON"]];
  return h("footer", links.map(([href, text]) => h("a", { href }, text)));
}
