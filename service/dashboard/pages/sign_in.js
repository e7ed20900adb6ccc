import { access, checkAccess, forgetKey, keepKey } from "../core/api.js";
import { h } from "../core/dom.js";
import { check, checkInput, field, submitting, textInput } from "../ui/forms.js";

export function signInPage(visit) {
  const key = textInput("key", { type: "password", required: true, autocomplete: "current-password" });
  const remember = checkInput("remember", false);
  const problem = h("div.stack", { role: "alert" });
  const form = h(
    "form.card.stack.sign-in",
    {},
    h("h1", {}, "Sign in"),
    h(
      "p.muted",
      {},
      "This service needs an API key. Its operator makes one with ",
      h("code", {}, "smc keys create NAME"),
      ".",
    ),
    field("API key", key),
    check("Stay signed in on this device", remember),
    problem,
    h("button.primary", { type: "submit" }, "Sign in"),
  );
  return submitting(form, problem, async () => {
    // Other characters cannot be sent in a header, and no key has them.
    keepKey(key.value.trim().replace(/[^!-~]/g, "?"), remember.checked);
    await checkAccess();
    if (access.role) return visit.reopen();
    forgetKey();
    throw new Error("This key is unknown or revoked.");
  });
}
