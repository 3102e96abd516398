// Dialogs, forms and fields.

import { h } from "../core/dom.js";
import { change, state } from "../core/state.js";
import { fieldZone, fromField } from "../core/words.js";
import { button, icon } from "../views/parts.js";

let opened = 0;

/** `content` is called at each drawing. The browser holds focus inside, and gives it back afterwards. */
export function openDialog(title, content, { wide = false } = {}) {
  closeDialog(); // so that one which follows another gives focus back to the same place
  const key = ++opened;
  const mounted = (node) => {
    node.showModal();
    node.querySelector("input, select, [type=submit]")?.focus();
  };
  const onclose = () => state.dialog === dialog && change(state, { dialog: null });
  const dialog = () =>
    h(
      "dialog",
      { key, mounted, onclose, class: wide && "wide", "aria-label": title },
      h("header", h("h2", title), button(icon("close"), closeDialog, { class: "quiet", "aria-label": "Close" })),
      content(),
    );
  change(state, { dialog });
}

export const closeDialog = () => document.querySelector("dialog")?.close();

/** A dialog of one form. It closes once `act` succeeds, unless that has opened another. */
export function ask(title, verb, act, content, options) {
  const progress = {};
  const submit = async (given) => {
    const asking = state.dialog;
    await act(given);
    if (state.dialog === asking) closeDialog();
  };
  openDialog(title, () => form(progress, verb, submit, content(), button("Cancel", closeDialog)), options);
}

/** The fields by name: numbers as numbers, times in ISO 8601, and without those left empty. */
export function valuesOf(element) {
  const filled = [...element.querySelectorAll("input[name], select[name]")].filter((one) => one.value.trim() !== "");
  const read = { number: (one) => one.valueAsNumber, file: (one) => one.files[0], "datetime-local": (one) => fromField(one.value) };
  return Object.fromEntries(filled.map((one) => [one.name, read[one.type]?.(one) ?? one.value.trim()]));
}

/** `progress` is an object that outlives the drawing, and holds whether it is busy or has failed. */
export function form(progress, verb, act, content, otherButtons) {
  const onsubmit = async (event) => {
    event.preventDefault();
    if (progress.isBusy) return;
    change(progress, { isBusy: true, error: null });
    try {
      await act(valuesOf(event.target));
    } catch (error) {
      progress.error = error.message;
    }
    change(progress, { isBusy: false });
  };
  const submit = h("button.primary", { type: "submit", "aria-disabled": Boolean(progress.isBusy) }, progress.isBusy ? "Working…" : verb);
  return h("form", { onsubmit }, content, h("div", { role: "alert" }, progress.error && h("p.error", progress.error)), h("div.buttons", otherButtons, submit));
}

export function field(label, props, hint) {
  const input = h("input", { autocomplete: "off", step: props.type === "number" && "any", ...props });
  return h("label", { key: props.name }, h("span", label), input, hint && h("small", hint));
}

export const timeField = (label, name, props) => field(`${label}, ${fieldZone()}`, { name, type: "datetime-local", ...props });

/** `options` holds [value, label]. */
export function select(label, { value = "", ...props }, options) {
  const items = options.map(([one, text]) => h("option", { key: one, value: one, selected: one === value }, text));
  return h("label", { key: props.name }, h("span", label), h("select", props, items));
}
