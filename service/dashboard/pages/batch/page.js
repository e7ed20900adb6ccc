// One batch: its progress, what its plans would gain and have delivered, and the way to roll them out.

import { get, path, send } from "../../core/api.js";
import { h, patch } from "../../core/dom.js";
import { change, count, fixed, roughMbps, shortId, time } from "../../core/format.js";
import { badge, button, card, notice, pageHead, stat, toast } from "../../ui/parts.js";
import { applyPlans, exportPlans, rollBackPlans } from "./actions.js";
import { batchProgress } from "./list.js";
import { planTable } from "./plans.js";
import { deliveredShare, shortLines } from "./review.js";

// A review reads every job, so a large batch is polled less often.
const pauseMs = ([batch]) => (batch.finished ? 2000 : 600) + 2 * batch.job_ids.length;

export async function batchPage(visit, batchId) {
  const top = h("div.stack");
  const chosen = new Set();
  const plans = planTable(visit, batchId, chosen, () => planButtons(page, "small"));
  let page;

  function changed() {
    plans.chooseNone();
    visit.refresh();
  }

  function show([batch, review]) {
    const { totals } = review;
    page = { batch, totals, chosen, changed };
    patch(
      top,
      head(page),
      !batch.finished && card({}, batchProgress(batch)),
      batch.counts.succeeded > 0 && figures(batch, totals),
      notices(totals, plans.showOnly),
    );
    plans.show(review);
  }

  const load = () => Promise.all([get(path("batches", batchId)), plans.load()]);
  await visit.watch(load, show, pauseMs);
  return [top, plans.element];
}

function head(page) {
  const { batch, totals } = page;
  const cancel = async () => {
    await send("POST", path("batches", batch.id, "cancel"));
    toast("The jobs that had not ended are cancelled.");
    page.changed();
  };
  return pageHead({
    back: { href: "#/batches", label: "Batches" },
    title: `Batch ${shortId(batch.id)}`,
    marks: batch.finished
      ? batch.counts.succeeded > 0 && badge("Planned", "good", "check")
      : badge("Planning", "info", "play"),
    subtitle: [
      `${count(totals.binder_count, "binder")} · ${count(batch.job_ids.length, "job")} · `,
      time(batch.created_at),
      batch.submitted_by && ` by ${batch.submitted_by}`,
    ],
    actions: [!batch.finished && button("Cancel the rest", cancel, { writes: true }), planButtons(page)],
  });
}

/** Those that do not apply are hidden, not left out, so that no redraw turns one that has focus into another. */
function planButtons(page, size = "") {
  const { states } = page.totals;
  const offer = (isOpen, label, open, options) =>
    Object.assign(
      button(label, () => open(page), { kind: size, ...options }),
      { hidden: !isOpen },
    );
  return [
    offer(page.batch.counts.succeeded, "Export", exportPlans, { symbol: "download" }),
    offer(states.applied, "Roll back", rollBackPlans, { symbol: "undo", writes: true }),
    offer(states.ready || states.rolled_back, "Apply", applyPlans, {
      kind: `primary ${size}`,
      symbol: "check",
      writes: true,
    }),
  ];
}

function figures(batch, totals) {
  const { states, delivered, active_rate_bps: before, rate_bps: after, losing_line_count: losing } = totals;
  const active = states.applied ?? 0;
  return h(
    "dl.stats.boxed",
    {},
    before > 0 && [
      stat(
        "Gain of all its plans",
        change(before, after),
        null,
        `from ${roughMbps(before)} to ${roughMbps(after)} Mbit/s`,
      ),
      stat(
        "Lines that lose",
        h(losing ? "span.bad" : "span", {}, fixed(losing)),
        null,
        "against what ran before",
      ),
    ],
    stat(
      "Active plans",
      fixed(active),
      `of ${fixed(batch.counts.succeeded)}`,
      states.rolled_back
        ? `${fixed(states.rolled_back)} rolled back`
        : `${fixed(states.ready ?? 0)} ready to apply`,
    ),
    delivered
      ? stat("Delivered", deliveredShare(delivered), null, ["of the promise; ", shortLines(delivered)])
      : stat("Delivered", "–", null, active ? "no line has reported yet" : "once plans are active"),
  );
}

function notices({ states, modelled_job_count: modelled }, showOnly) {
  const about = (state, tone, text) =>
    states[state] &&
    notice(
      tone,
      text,
      " ",
      button("Show them", () => showOnly(state), { kind: "plain link" }),
    );
  return [
    about("failed", "bad", `${count(states.failed ?? 0, "job")} failed.`),
    about("blocked", "warn", `${count(states.blocked ?? 0, "plan")} cannot be applied any more.`),
    modelled > 0 &&
      notice(
        "info",
        `The rates of ${count(modelled, "plan")} rest on the crosstalk model alone. `,
        "Real rates may differ by tens of percent. Crosstalk is learned from reports with SNR.",
      ),
  ];
}
