// Shows the page that the address names, once the service has accepted our key.

import { ApiError, access, checkAccess, forgetKey } from "./core/api.js";
import { fill, h } from "./core/dom.js";
import { sentence, updateTimes } from "./core/format.js";
import { Visit } from "./core/visit.js";
import { batchesPage } from "./pages/batch/list.js";
import { batchPage } from "./pages/batch/page.js";
import { binderPage } from "./pages/binder/page.js";
import { bindersPage } from "./pages/binders.js";
import { jobPage } from "./pages/job/page.js";
import { jobsPage } from "./pages/jobs.js";
import { linePage } from "./pages/line/page.js";
import { signInPage } from "./pages/sign_in.js";
import { badge, button, card, empty } from "./ui/parts.js";

const ROUTES = [
  { pattern: /^\/(?:binders)?$/, section: "binders", page: bindersPage },
  { pattern: /^\/binders\/([^/]+)$/, section: "binders", page: binderPage },
  { pattern: /^\/binders\/([^/]+)\/lines\/([^/]+)$/, section: "binders", page: linePage },
  { pattern: /^\/batches$/, section: "batches", page: batchesPage },
  { pattern: /^\/batches\/([^/]+)$/, section: "batches", page: batchPage },
  { pattern: /^\/jobs$/, section: "jobs", page: jobsPage },
  { pattern: /^\/jobs\/([^/]+)$/, section: "jobs", page: jobPage },
];

const [main, outage, account] = ["page", "outage", "account"].map((id) => document.getElementById(id));
let current;

const closeDialogs = () => document.querySelectorAll("dialog").forEach((dialog) => dialog.close());

async function open(event) {
  current?.end();
  const visit = new Visit(location.hash.slice(1) || "/", showFailure);
  const route = ROUTES.find(({ pattern }) => pattern.test(visit.path));
  if (visit.path !== current?.path) {
    closeDialogs();
    fill(main, h("p.loading", {}, "Loading…"));
  }
  current = visit;
  showFailure(undefined);
  for (const link of document.querySelectorAll("[data-section]")) {
    link.ariaCurrent = link.dataset.section === route?.section ? "page" : null;
  }
  const content = await contentOf(visit, route).catch((error) => {
    visit.end();
    return errorPage(error);
  });
  if (visit !== current) return;
  fill(main, content);
  if (event?.isTrusted) scrollTo(0, 0);
  document.title = `${main.querySelector("h1, h3").textContent} · dsl-smc`;
}

async function contentOf(visit, route) {
  await checkAccess();
  showAccount();
  if (!access.role) {
    closeDialogs();
    return signInPage(visit);
  }
  if (!route) throw new ApiError(404, "there is no such page");
  return route.page(visit, ...route.pattern.exec(visit.path).slice(1).map(decodeURIComponent));
}

function errorPage(error) {
  const isMissing = error.status === 404 || error instanceof URIError;
  if (!isMissing && !(error instanceof ApiError)) reportError(error);
  const action = isMissing ? h("a.button", { href: "#/" }, "Go to the binders") : button("Try again", open);
  return card(
    {},
    empty("alert", isMissing ? "Not found" : "This page did not load", sentence(error.message), action),
  );
}

function showFailure(error) {
  if (error?.status === 404) return open();
  outage.hidden = !error;
  outage.textContent = error
    ? `${sentence(error.message).replace(/\.$/, "")}. What you see may be out of date.`
    : "";
}

function showAccount() {
  const signOut = () => {
    forgetKey();
    open();
  };
  const signedIn = () => [
    h("span.muted", {}, access.key_name),
    access.role === "read" && badge("read only"),
    button("Sign out", signOut, { kind: "small" }),
  ];
  fill(account, access.key_name != null && signedIn());
}

addEventListener("hashchange", open);
addEventListener("keyrefused", open);
setInterval(updateTimes, 20_000);
open();
