// Following jobs to their end.

import { remote } from "../core/api.js";
import { h } from "../core/dom.js";
import { redraw, refreshAll, state } from "../core/state.js";
import { share, when } from "../core/words.js";
import { button } from "../views/parts.js";
import { closeDialog, openDialog } from "./dialog.js";

const POLL_MS = 800;
const NAMES = { recalibration: "Calibration", patch: "Patching", addition: "Adding the river" };
/** Whether each job that was seen under way has ended. Two views of one job may disagree for a moment. */
const hasEnded = new Map();
let [polls, timer] = [0, null];

/** The jobs at `path`, polled while any is unfinished. When one ends, everything is fetched again. */
export function watchJobs(name, path, jobsOf) {
  const { data } = remote(name, path, `${state.epoch} ${polls}`);
  const jobs = data ? jobsOf(data) : [];
  for (const job of jobs) {
    if (!job.finished_at && !hasEnded.has(job.id)) hasEnded.set(job.id, false);
    if (job.finished_at && hasEnded.get(job.id) === false) {
      hasEnded.set(job.id, true);
      refreshAll();
    }
  }
  if (jobs.some((job) => !job.finished_at)) {
    timer ??= setTimeout(() => {
      [polls, timer] = [polls + 1, null];
      redraw();
    }, POLL_MS);
  }
  return jobs;
}

export function jobProgress(job) {
  const name = NAMES[job.kind] ?? "Forecasting";
  if (job.status === "failed") return h("p.error", { role: "alert" }, `${name} failed at ${when(job.finished_at)}. ${job.reason}`);
  const stage = job.stage ?? (job.status === "queued" ? "Waiting for a worker" : "Starting");
  return h("div.job", h("strong", name), h("progress", { value: job.progress, "aria-label": name }), h("span.muted", `${share(job.progress)} · ${stage}`));
}

/** A dialog with the job's progress, and then `showResult` of its result. */
export function followJob(title, started, showResult) {
  hasEnded.set(started.id, false);
  const content = () => {
    const [job = started] = watchJobs(`job ${started.id}`, `v1/jobs/${started.id}`, (one) => [one]);
    if (job.status === "succeeded") return h("div.result", { role: "status" }, showResult(job.result));
    return [jobProgress(job), h("div.buttons", !job.finished_at && h("span.muted", "It goes on if you close this."), button("Close", closeDialog))];
  };
  openDialog(title, content, { wide: true });
}
