// What the whole page shares, and the one way to have it drawn again.

function remembered(name, usual) {
  try {
    return localStorage.getItem(`bankfull.${name}`) ?? usual;
  } catch {
    return usual;
  }
}

export const state = {
  session: null,
  sessionEnded: false,
  /** The service's time in milliseconds. The browser's own clock is never asked for it. */
  now: null,
  /** "connecting", "live" or "lost". */
  link: "connecting",
  heardAt: null,
  scheduler: true,
  database: true,
  /** Why the list of rivers could not be refreshed, if it could not. */
  fleetError: null,
  /** Each rises when data should be fetched again: at any news, and rarely. */
  epoch: 0,
  slowEpoch: 0,
  news: [],
  dialog: null,
  zone: remembered("zone", "utc"),
  theme: remembered("theme", "dark"),
};

let painter = null;
let isPending = false;

export function paintWith(paint) {
  painter = paint;
  redraw();
}

export function redraw() {
  if (isPending) return;
  isPending = true;
  queueMicrotask(() => {
    isPending = false;
    painter?.();
  });
}

export function change(target, changes) {
  Object.assign(target, changes);
  redraw();
}

export function prefer(name, value) {
  change(state, { [name]: value });
  try {
    localStorage.setItem(`bankfull.${name}`, value);
  } catch {
    // Storage is forbidden, so the choice lasts only as long as the page.
  }
}

export const refreshAll = () => change(state, { epoch: state.epoch + 1, slowEpoch: state.slowEpoch + 1 });
export const isOperator = () => state.session?.holder?.role === "operator";
export const isLockedOut = () => Boolean(state.session?.private_reads && !state.session.holder);

/** Whether what is on the page may no longer be true. Nothing is then shown as safe. */
export const isBlind = () => state.link === "lost" || !state.scheduler || !state.database || Boolean(state.fleetError);
