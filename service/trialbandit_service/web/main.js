// Shows the view that the address names: the form, the list of jobs, or one job.

import { forgetKey, get, hasKey, useKey } from "./api.js";
import { $, element, reported } from "./dom.js";
import { prepareForm } from "./form.js";
import { showJob } from "./job.js";

let views = 0;

function jobRow({ id, name, status, progress, created_at }) {
  return element(
    "tr",
    {},
    element("td", {}, element("a", { href: `#job/${id}` }, name || "Unnamed study")),
    element("td", {}, status),
    element("td", { className: "number" }, progress.cells_total.toLocaleString("en")),
    element("td", {}, new Date(created_at).toLocaleString()),
  );
}

async function showJobs(isShown, cursor = "") {
  const page = await get(`/v1/jobs?limit=50&cursor=${cursor}`);
  if (!isShown()) return;
  if (!cursor) $("#jobs tbody").replaceChildren();
  $("#jobs tbody").append(...page.items.map(jobRow));
  $("#no-jobs").hidden = $("#jobs tbody").hasChildNodes();
  $("#more-jobs").hidden = page.next_cursor === null;
  $("#more-jobs").onclick = reported(() => showJobs(isShown, page.next_cursor));
  $("#jobs").hidden = false;
  if (!cursor) $("#jobs h2").focus();
}

const show = reported(async () => {
  const mine = ++views;
  const isShown = () => mine === views;
  const [view, id] = location.hash.slice(1).split("/");
  $("#notice").textContent = "";
  $("#study").hidden = $("#job").hidden = $("#jobs").hidden = $("#sign-in").hidden = true;
  $("#deleting").close();
  $("#forget-key").hidden = !hasKey();
  await prepareForm();
  if (!isShown()) return;
  if (view === "jobs") await showJobs(isShown);
  else if (view === "job") await showJob(id, isShown);
  else $("#study").hidden = false;
});

$("#sign-in").onsubmit = (event) => {
  event.preventDefault();
  useKey($("#key").value.trim());
  $("#key").value = "";
  show();
};
$("#forget-key").onclick = () => {
  forgetKey();
  // Starting afresh also clears what the key had fetched.
  location.reload();
};
addEventListener("hashchange", show);
show();
