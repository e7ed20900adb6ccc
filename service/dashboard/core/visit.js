// One stay on one page: its address, and the polling that ends with it.

import { withQuery } from "./api.js";

const POLL_MS = 2000;

export const binderLink = (id, direction) => withQuery(`#/binders/${encodeURIComponent(id)}`, { direction });
export const lineLink = (binderId, lineId) => `${binderLink(binderId)}/lines/${encodeURIComponent(lineId)}`;
export const batchLink = (id) => `#/batches/${encodeURIComponent(id)}`;
export const jobLink = (id) => `#/jobs/${encodeURIComponent(id)}`;

export class Visit {
  #ended = new AbortController();
  #wakers = new Set();
  #failures = new Map();

  /** `onFailure` gets the error that keeps the page from being up to date, or undefined once none does. */
  constructor(address, onFailure) {
    [this.path] = address.split("?");
    this.query = Object.fromEntries(new URLSearchParams(address.slice(this.path.length)));
    this.onFailure = onFailure;
    this.signal = this.#ended.signal;
    document.addEventListener("visibilitychange", () => this.refresh(), { signal: this.signal });
  }

  end() {
    this.#ended.abort();
    this.refresh();
  }

  /** Opens the page anew, or with another query. */
  reopen(query = this.query) {
    if (this.signal.aborted) return;
    this.keepInAddress(query);
    dispatchEvent(new HashChangeEvent("hashchange"));
  }

  /** Changes the query without leaving the page. */
  keepInAddress(query) {
    this.query = query;
    if (!this.signal.aborted) history.replaceState(null, "", withQuery(`#${this.path}`, query));
  }

  /** Polls at once, as after a change. */
  refresh() {
    this.#wakers.forEach((wake) => wake());
  }

  /**
   * Calls `show` with what `load` gives, now and whenever that changes. Resolves after the first time.
   * `pauseMs` may choose the time to the next poll from the data.
   */
  async watch(load, show, pauseMs = () => POLL_MS) {
    let data;
    const poll = this.#poller(async () => (data = await load()), show);
    await poll();
    this.#repeat(poll, () => pauseMs(data), false);
  }

  /** As `watch`, for what is too slow for the page to wait for. */
  watchInBackground(load, show, pauseMs = 0) {
    this.#repeat(this.#poller(load, show), () => Math.max(pauseMs, POLL_MS), true);
  }

  #poller(load, show) {
    let shown;
    return async () => {
      const data = await load();
      const text = JSON.stringify(data);
      if (text !== shown && !this.signal.aborted) await show(data);
      shown = text;
    };
  }

  async #repeat(poll, pauseMs, atOnce) {
    let woken = atOnce;
    let endPause = () => {};
    this.#wakers.add(() => {
      woken = true;
      endPause();
    });
    while (!this.signal.aborted) {
      if (!woken) {
        await new Promise((resolve) => {
          endPause = resolve;
          setTimeout(resolve, pauseMs());
        });
      }
      woken = false;
      if (this.signal.aborted || document.hidden) continue;
      await poll().then(
        () => this.#failures.delete(poll),
        (error) => this.#failures.set(poll, error),
      );
      if (!this.signal.aborted) this.onFailure([...this.#failures.values()][0]);
    }
  }
}
