// A job's findings, figures and tables. The service chooses and words them all.

import { download, get } from "./api.js";
import { $, counted, element, onPress, option, reported, save } from "./dom.js";
import { isSame } from "./fields.js";

const PAGE = 200;

const caution = (text) => element("li", { className: "warning" }, element("strong", {}, "Caution: "), text);

export async function showFindings(job, isShown) {
  const { items } = await get(`${job.links.self}/findings`);
  if (!isShown()) return;
  const [cautions, facts] = ["caution", "info"].map((wanted) => items.filter(({ level }) => level === wanted));
  $("#cautions").replaceChildren(...cautions.map(({ text }) => caution(text)));
  $("#facts").replaceChildren(...facts.map(({ text }) => element("li", {}, text)));
  // On a phone, all but the first caution wait for a press, so that the answer is on the first screen.
  $("#cautions").classList.toggle("folded", cautions.length > 1 && facts.length > 0);
  $("#more-cautions").textContent = `Show ${counted(cautions.length - 1, "more caution")}`;
  $("#more-cautions").onclick = () => $("#cautions").classList.remove("folded");
  $("#findings").hidden = !items.length;
}

function tableRow(tag, texts, settings) {
  return element("tr", {}, ...texts.map((text, column) => element(tag, { className: column < settings ? "" : "number" }, text)));
}

function emptyTable({ caption, headings, settings }) {
  const table = element("table", {}, element("thead", {}, tableRow("th", headings, settings)), element("tbody"));
  const scroll = element("div", { className: "scroll", tabIndex: 0, role: "group", ariaLabel: caption }, table);
  return element("figure", {}, element("figcaption", {}, caption), scroll, element("p", { className: "quiet" }));
}

/** Makes a function that shows a table, or continues one from an earlier page. */
function tablesIn(place) {
  const [kinds, figures] = [new Map(), new Map()];
  place.replaceChildren();
  return (table) => {
    const { kind, title, caption, headings, rows, settings, notes } = table;
    if (!kinds.has(kind)) {
      kinds.set(kind, place.appendChild(element("details", { open: ["designs", "results"].includes(kind) }, element("summary", {}, title))));
    }
    const key = JSON.stringify([kind, caption, headings]);
    if (!figures.has(key)) figures.set(key, kinds.get(kind).appendChild(emptyTable(table)));
    const [body, under] = ["tbody", "p"].map((tag) => figures.get(key).querySelector(tag));
    body.append(...rows.map((texts) => tableRow("td", texts, settings)));
    under.append(...notes.filter((note) => !under.textContent.includes(note)).map((note) => `${note} `));
  };
}

export async function showTables(job, isShown) {
  const choice = $("#scenario-choice");
  const names = [...new Set(job.request.scenarios.map(({ name }) => name))];
  choice.replaceChildren(option("", "All"), ...names.map((name) => option(name)));
  choice.parentNode.hidden = names.length === 1 || job.progress.cells_done <= PAGE;
  const [analysis, analyses] = [$("#analysis-choice"), [job.request.analysis].flat()];
  analysis.replaceChildren(option("", "All"), ...analyses.map(({ label }, place) => option(place, label)));
  analysis.parentNode.hidden = analyses.length === 1;
  const chosen = () => Object.fromEntries(Object.entries({ scenario: choice.value, analysis: analysis.value }).filter(([, value]) => value));

  const more = async (filters, cursor, show) => {
    const query = new URLSearchParams({ partial: true, limit: PAGE, cursor, ...filters });
    const page = await get(`${job.links.self}/tables?${query}`);
    if (!isShown() || !isSame(filters, chosen())) return;
    show ??= tablesIn($("#tables"));
    page.items.forEach(show);
    $("#reading").textContent = `${page.analysis} ${page.note}`;
    $("#more-cells").hidden = page.next_cursor === null;
    onPress($("#more-cells"), () => more(filters, page.next_cursor, show));
    $("#results").hidden = !job.progress.cells_done;
  };
  choice.onchange = analysis.onchange = reported(() => more(chosen(), ""));
  await more({}, "");
}

export async function showFigures(job, isShown) {
  const { items } = await get(job.links.figures);
  if (!isShown()) return;
  const [choice, metric] = [$("#figure-choice"), $("#metric-choice")];
  const url = () => {
    const address = new URL(items[choice.value].url, location);
    if (metric.value) address.searchParams.set("metric", metric.value);
    return address;
  };
  const draw = async () => {
    const asked = url().href;
    $("#figure-status").textContent = "Drawing…";
    const image = await download(asked);
    if (!isShown() || asked !== url().href) return;
    URL.revokeObjectURL($("#figure").src);
    Object.assign($("#figure"), { src: URL.createObjectURL(image), alt: items[choice.value].title, hidden: false });
    $("#figure-status").textContent = "";
  };
  const choose = () => {
    const { metrics, metric_names, default_metric } = items[choice.value];
    const usual = metrics.includes(default_metric) ? [] : [option("", "The main ones")];
    metric.replaceChildren(...usual, ...metrics.map((name, place) => option(name, metric_names[place])));
    if (!usual.length) metric.value = default_metric;
    metric.parentNode.hidden = !metrics.length;
    return draw();
  };
  choice.replaceChildren(...items.map(({ title }, place) => option(place, title)));
  choice.onchange = reported(choose);
  metric.onchange = reported(draw);
  onPress($("#save-figure"), async () => {
    const address = url();
    address.searchParams.set("format", "png");
    save(await download(address), `trialbandit-${items[choice.value].kind}.png`);
  });
  $("#figures").hidden = false;
  await choose();
}
