import { checkSession, request } from "../core/api.js";
import { h } from "../core/dom.js";
import { change, isOperator, state } from "../core/state.js";
import { ask, field, form, openDialog } from "./dialog.js";

const fields = () => [
  field("Token", { name: "token", type: "password", required: true, autocomplete: "current-password" }),
  h("p.muted", "Make one with ", h("code", "bankfull token create --role operator"), ". The demo prints its own."),
];

async function submit({ token = "" }) {
  if (!/^[!-~]+$/.test(token)) throw new Error("That is not a token. One begins with bf_ and has no spaces.");
  await request("POST", "ui/session", undefined, { Authorization: `Bearer ${token}` });
  const session = await request("GET", "ui/session");
  if (!session.holder) throw new Error("The token is good, but this browser did not keep the cookie. Allow cookies for this site.");
  change(state, { session, sessionEnded: false });
}

export const signIn = () => ask("Sign in", "Sign in", submit, fields);

/** Do it now, or once an operator has signed in. */
export function asOperator(action) {
  if (isOperator()) return action();
  const thenAct = async (given) => {
    await submit(given);
    if (!isOperator()) throw new Error(`This needs the role operator; the token's role is ${state.session.holder.role}.`);
    action();
  };
  return ask("Sign in as an operator", "Sign in", thenAct, fields);
}

export async function signOut() {
  try {
    await request("DELETE", "ui/session");
    change(state, { session: { ...state.session, holder: null } });
  } catch (error) {
    await checkSession();
    openDialog("You are still signed in", () => h("p.error", error.message));
  }
}

const progress = {};

export const signInPage = () =>
  h("section.panel.welcome", h("h1", "Sign in"), h("p", "This service shows its rivers only to those with a token."), form(progress, "Sign in", submit, fields()));
