// One job: its progress, and then its figures, table and downloads.

import { download, get, post } from "./api.js";
import { $, counted, element, onPress, option, reported, save } from "./dom.js";
import { edit } from "./form.js";

const METRICS = ["p_star", "p_best", "ons", "rejection"];
const isUnfinished = (job) => ["queued", "running"].includes(job.status);

/** Follows a job until it ends, or until `isShown` says that the user has gone elsewhere. */
export async function showJob(id, isShown) {
  const path = `/v1/jobs/${encodeURIComponent(id)}`;
  let job = await get(path);
  if (!isShown()) return;
  $("#figures").hidden = $("#results").hidden = $("#figure").hidden = true;
  $("#job").hidden = false;
  $("#job-name").textContent = job.name || "Unnamed study";
  $("#job-name").focus();
  connectButtons(job);
  showProgress(job);
  while (isUnfinished(job)) {
    const latest = await get(path, { headers: { Prefer: "wait=1" } }).catch((error) => {
      if (error.status < 500) throw error;
    });
    if (!isShown()) return;
    if (latest) {
      showProgress((job = latest));
    } else {
      $("#job-status").textContent = "The service is not answering. The job is safe; trying again.";
      await new Promise((resume) => setTimeout(resume, 2000));
    }
  }
  await Promise.all([showTable(job, isShown), job.status === "succeeded" && showFigures(job, isShown)]);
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
  onPress($("#edit"), async () => {
    await edit(job.request);
    location.hash = "";
  });
}

function estimate({ mean, mcse }) {
  if (mean === null) return "–";
  if (!mcse) return String(Number(mean.toPrecision(4)));
  const digits = Math.min(Math.max(-Math.floor(Math.log10(mcse) - 0.3), 0), 6);
  return `${mean.toFixed(digits)} (${mcse.toFixed(digits)})`;
}

function tableRow({ scenario, design, missingness, imputation, metrics, arms }, compared) {
  const [onSuccess, onFailure] = [missingness.on_success, missingness.on_failure].map((rates) =>
    new Set(rates).size === 1 ? String(rates[0]) : rates.join(", "),
  );
  const texts = [
    scenario.name,
    scenario.n,
    design.label,
    onSuccess === onFailure ? onSuccess : `${onSuccess} on success; ${onFailure} on failure`,
    imputation.method + (imputation.method === "mean" ? ` from ${imputation.initial}` : ""),
  ];
  const numbers = [...METRICS.map((name) => metrics[name]), ...compared.map((k) => arms[k]?.rejection)];
  return element(
    "tr",
    {},
    ...texts.map((text) => element("td", {}, text)),
    ...numbers.map((metric) => element("td", { className: "number" }, metric ? estimate(metric) : "")),
  );
}

async function showTable(job, isShown) {
  const arms = Math.max(...job.request.scenarios.map(({ success }) => success.length));
  const compared = arms > 2 ? [...Array(arms).keys()].slice(1) : [];
  const headings = [
    ...["scenario", "n", "design", "missing", "imputation"].map((text) => element("th", {}, text)),
    ...[...METRICS, ...compared.map((k) => `arm ${k} rejection`)].map((text) => element("th", { className: "number" }, text)),
  ];
  $("#results thead").replaceChildren(element("tr", {}, ...headings));
  $("#results tbody").replaceChildren();
  let cursor = "";
  const more = async () => {
    const page = await get(`${job.links.results}?partial=true&cursor=${cursor}`);
    if (!isShown()) return;
    $("#results tbody").append(...page.items.map((cell) => tableRow(cell, compared)));
    cursor = page.next_cursor;
    $("#more-cells").hidden = cursor === null;
    $("#results").hidden = !job.progress.cells_done;
  };
  onPress($("#more-cells"), more);
  await more();
}

async function showFigures(job, isShown) {
  const { items } = await get(job.links.figures);
  if (!isShown()) return;
  const [choice, metric] = [$("#figure-choice"), $("#metric-choice")];
  const url = () => `${items[choice.value].url}?${metric.value ? `metric=${metric.value}` : ""}`;
  const draw = async () => {
    const asked = url();
    $("#figure-status").textContent = "Drawing…";
    const image = await download(asked);
    if (!isShown() || asked !== url()) return;
    URL.revokeObjectURL($("#figure").src);
    Object.assign($("#figure"), { src: URL.createObjectURL(image), alt: items[choice.value].title, hidden: false });
    $("#figure-status").textContent = "";
  };
  const choose = () => {
    const [{ metrics }, before] = [items[choice.value], metric.value];
    metric.replaceChildren(...metrics.map((name) => option(name)));
    if (metrics.includes(before)) metric.value = before;
    metric.parentNode.hidden = !metrics.length;
    return draw();
  };
  choice.replaceChildren(...items.map(({ title }, place) => option(place, title)));
  choice.onchange = reported(choose);
  metric.onchange = reported(draw);
  onPress($("#save-figure"), async () =>
    save(await download(`${url()}&format=png`), `trialbandit-${items[choice.value].kind}.png`),
  );
  $("#figures").hidden = false;
  await choose();
}
