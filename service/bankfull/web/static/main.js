import { forgetUnused } from "./core/api.js";
import { h, patch } from "./core/dom.js";
import { fleet } from "./core/fleet.js";
import { keepConnected, startLive } from "./core/live.js";
import { change, isBlind, isLockedOut, paintWith, state } from "./core/state.js";
import { signInPage } from "./forms/sign-in.js";
import { catchmentPage } from "./views/catchment.js";
import { alarm, footer, header, news, pageTitle } from "./views/frame.js";
import { overviewPage } from "./views/overview.js";

const root = document.getElementById("app");
const chosenId = () => location.hash.match(/^#\/rivers\/([A-Za-z0-9][\w-]{0,63})$/)?.[1];

function paint() {
  keepConnected();
  const id = chosenId();
  const all = state.session && !isLockedOut() ? fleet() : null;
  if (isLockedOut()) Object.assign(state, { dialog: null, news: [], link: "connecting", fleetError: null });
  const page = isLockedOut() ? signInPage() : !all ? h("p.empty", "Loading…") : id ? catchmentPage(id, all) : overviewPage(all);
  document.documentElement.dataset.theme = state.theme;
  document.title = pageTitle(all, id);
  patch(root, [
    h("button.skip", { onclick: () => root.querySelector("main").focus() }, "Skip to the content"),
    h("div.top", header(all), alarm()),
    h("main", { key: id, tabindex: -1, class: isBlind() && "blind" }, page),
    footer(),
    news(),
    state.dialog?.(),
  ]);
  forgetUnused();
}

addEventListener("hashchange", () => {
  change(state, { dialog: null });
  queueMicrotask(() => {
    scrollTo(0, 0);
    root.querySelector("main").focus({ preventScroll: true });
  });
});
paintWith(() => {
  try {
    paint();
  } catch (error) {
    // The last drawing must not stay up looking live.
    patch(root, h("p.alarm", { role: "alert" }, h("strong", "This page has failed, and is not live"), error.message, h("a", { href: "." }, "Reload")));
    throw error;
  }
});
startLive();
