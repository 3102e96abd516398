import { remote, write } from "../core/api.js";
import { h } from "../core/dom.js";
import { capital, prose, when } from "../core/words.js";
import { loaded, row, small, table } from "../views/parts.js";
import { ask, field, openDialog } from "./dialog.js";
import { asOperator } from "./sign-in.js";

/** The revision that was on the screen goes with it, so an escalation is never acknowledged unseen. */
export function acknowledge({ id, revision, headline }) {
  const act = ({ note }) => write("POST", `v1/warnings/${id}/acknowledge`, { revision, note });
  const content = () => [h("p", h("strong", headline)), field("Note (optional)", { name: "note", maxlength: 200 }, "Kept in the warning's history.")];
  asOperator(() => ask("Acknowledge", "Acknowledge", act, content));
}

export function withdraw({ id, headline }) {
  ask("Withdraw", "Withdraw", (given) => write("POST", `v1/warnings/${id}/withdraw`, given), () => [
    h("p", h("strong", headline)),
    h("p.muted", "This ends it by hand. If its cause remains, the next forecast raises another."),
    field("Why", { name: "note", maxlength: 200, required: true }, "It goes out to everyone who was warned."),
  ]);
}

export function showHistory({ id }) {
  const line = ({ id, time, change, reason, warning }) => row(id, when(time), capital(change), [warning.headline, small(prose(reason))]);
  const list = ({ history }) => table("Messages", ["Time", "Change", "Message"], history.toReversed().map(line));
  openDialog("History", () => loaded(remote(`warning ${id}`, `v1/warnings/${id}`), list), { wide: true });
}
