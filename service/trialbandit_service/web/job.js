// One job: its progress, and what can be done with it.

import { call, download, get, post } from "./api.js";
import { $, counted, element, onPress, save } from "./dom.js";
import { edit } from "./form.js";
import { showFigures, showFindings, showTables } from "./results.js";

const isUnfinished = (job) => ["queued", "running"].includes(job.status);

/** Follows a job until it ends, or until `isShown` says that the user has gone elsewhere. */
export async function showJob(id, isShown) {
  const path = `/v1/jobs/${encodeURIComponent(id)}`;
  let job = await get(path);
  if (!isShown()) return;
  $("#findings").hidden = $("#figures").hidden = $("#results").hidden = $("#figure").hidden = true;
  $("#job").hidden = false;
  $("#job-name").textContent = job.name || "Unnamed study";
  $("#job-name").focus();
  showWarnings(job.warnings);
  connectButtons(job);
  showProgress(job);
  while (isUnfinished(job)) {
    const latest = await get(path, { headers: { Prefer: "wait=1" } }).catch((error) => {
      if (error.status < 500 && isShown()) throw error;
    });
    if (!isShown()) return;
    if (latest) {
      showProgress((job = latest));
    } else {
      $("#job-status").textContent = "The service is not answering. The job is safe; trying again.";
      await new Promise((resume) => setTimeout(resume, 2000));
    }
  }
  const parts = job.status === "succeeded" ? [showFindings, showTables, showFigures] : [showTables];
  await Promise.all(parts.map((show) => show(job, isShown)));
}

function showWarnings(warnings) {
  $("#job-warnings summary").textContent = `${counted(warnings.length, "warning")} about the settings`;
  $("#job-warnings ul").replaceChildren(...warnings.map(({ detail }) => element("li", { className: "warning" }, detail)));
  // On a phone they would fill the screen that the findings need.
  Object.assign($("#job-warnings"), { hidden: !warnings.length, open: innerWidth > 600 });
}

function showProgress(job) {
  const { cells_done, cells_total, fraction, eta_seconds } = job.progress;
  const status = job.status[0].toUpperCase() + job.status.slice(1);
  const time = eta_seconds > 120 ? counted(Math.round(eta_seconds / 60), "minute") : counted(Math.ceil(eta_seconds), "second");
  const left = eta_seconds ? ` About ${time} left.` : "";
  $("#job-status").textContent =
    `${status}: ${cells_done.toLocaleString("en")} of ${counted(cells_total, "cell")}, ` +
    `seed ${job.request.seed}.${left} ${job.error ?? ""}`;
  $("#job-progress").value = fraction;
  $("#job-progress").hidden = $("#cancel").hidden = !isUnfinished(job);
  for (const button of document.querySelectorAll("[data-download]")) {
    button.hidden = button.dataset.download === "html" ? job.status !== "succeeded" : isUnfinished(job);
  }
}

function connectButtons(job) {
  const files = {
    csv: () => download(`${job.links.csv}?partial=true`),
    html: () => download(job.links.report),
    json: async () => {
      const items = [];
      for (let cursor = ""; cursor !== null; ) {
        const page = await get(`${job.links.results}?partial=true&limit=1000&cursor=${cursor}`);
        items.push(...page.items);
        cursor = page.next_cursor;
      }
      return new Blob([JSON.stringify({ engine_version: job.engine_version, request: job.request, items })]);
    },
  };
  for (const [ending, file] of Object.entries(files)) {
    onPress($(`[data-download=${ending}]`), async () => save(await file(), `trialbandit-${job.id}.${ending}`));
  }
  onPress($("#cancel"), () => post(`${job.links.self}/cancel`));
  $("#delete").onclick = () => $("#deleting").showModal();
  $("#keep").onclick = () => $("#deleting").close();
  onPress($("#really-delete"), async () => {
    $("#deleting").close();
    await call(job.links.self, { method: "DELETE" });
    location.hash = "jobs";
  });
  onPress($("#edit"), async () => {
    await edit(job.request);
    location.hash = "";
  });
}
