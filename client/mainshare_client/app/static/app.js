"use strict";
// Every page works without this. It adds progress, dropping, and forms that keep what was typed when they fail.

const busy = document.getElementById("busy"), problem = document.getElementById("problem");
const STOPPED = "Mainshare has stopped. Start it again; your files and choices are kept.";
const SETTLING_MS = 450;
let ticker = 0;

function startWaiting() {
  const [activity, clock] = busy.querySelectorAll("span"), started = Date.now();
  problem.hidden = true;
  activity.textContent = "Working";
  clearInterval(ticker);
  ticker = setInterval(async () => {
    busy.hidden = false;
    clock.textContent = `${Math.round((Date.now() - started) / 1000)} s`;
    const answer = await fetch(busy.dataset.url).then((response) => response.json(), () => ({}));
    if (answer.activity && answer.activity !== activity.textContent) activity.textContent = answer.activity;
  }, 500);
}

function stopWaiting(words) {
  clearInterval(ticker);
  busy.hidden = true;
  problem.hidden = !words;
  problem.firstChild.textContent = words ?? "";
}

const parse = async (response) => new DOMParser().parseFromString(await response.text(), "text/html");

// Gives the response, or else shows what went wrong beside the page as it stands.
async function ask(url, options) {
  startWaiting();
  const response = await fetch(url, options).catch(() => null);
  if (response && response.ok) return response;
  stopWaiting(response ? (await parse(response)).querySelector("#why")?.textContent ?? STOPPED : STOPPED);
  return null;
}

async function download(link) {
  const response = await ask(link.href);
  if (!response) return;
  const saver = document.createElement("a");
  saver.download = /filename=(.*)/.exec(response.headers.get("Content-Disposition"))[1];
  saver.href = URL.createObjectURL(await response.blob());
  saver.click();
  setTimeout(() => URL.revokeObjectURL(saver.href), 60000);
  stopWaiting();
}

async function act(form, submitter) {
  if (form.dataset.sending) return;
  form.dataset.sending = "yes";
  const headers = { "X-Stay": "yes" };
  const response = await ask(form.action, { method: "POST", body: new FormData(form, submitter), headers });
  delete form.dataset.sending;
  if (response) location.assign((await response.json()).next);
}

// A live form is sent as it changes, and the page follows in place. Changes made meanwhile are sent after it.
const live = { timer: 0, sending: false, again: false };

async function follow(submitter) {
  clearTimeout(live.timer);
  live.timer = 0;
  const form = document.querySelector("[data-live]"), body = new FormData(form, submitter);
  if (live.sending) { live.again = true; return; }
  if (!form.reportValidity()) return;
  const sent = new URLSearchParams(new FormData(form)).toString();
  live.sending = true;
  document.body.classList.add("stale");
  const response = await ask(form.action, { method: "POST", body }), page = response && await parse(response);
  const isOutdated = sent !== new URLSearchParams(new FormData(form)).toString(), again = live.again;
  live.sending = live.again = false;
  if (page && isOutdated) {
    // What has been stored is now what a further change is told from.
    for (const was of form.querySelectorAll("[name^='was:']")) was.value = body.get(was.name.slice(4));
  }
  if (page && !isOutdated) {
    swapIn(page.querySelector("main"), submitter?.dataset.focus ?? document.activeElement.id);
    document.body.classList.remove("stale");
  }
  if (page) stopWaiting();
  if (again && isOutdated) follow();
}

function swapIn(main, focusId) {
  const top = (id) => document.getElementById(id)?.getBoundingClientRect().top, before = top(focusId);
  for (const details of main.querySelectorAll("details[id]")) details.open = document.getElementById(details.id)?.open ?? true;
  const { value, selectionStart, selectionEnd } = document.activeElement;
  document.querySelector("main").replaceWith(main);
  const focused = document.getElementById(focusId);
  focused?.closest("details")?.setAttribute("open", "");
  (focused ?? main).focus({ preventScroll: true });
  // Someone who has tabbed to a field is about to type over it.
  if (focused?.type === "text" && focused.value === value) focused.setSelectionRange(selectionStart, selectionEnd);
  // A control that has left the doubts is not followed down the page.
  if (focused && Math.abs(top(focusId) - before) < 250) scrollBy(0, top(focusId) - before);
}

document.addEventListener("change", ({ target }) => {
  target.closest(".place")?.classList.toggle("filled", target.files.length > 0);
  if (!target.form?.hasAttribute("data-live")) return;
  // Arrow keys change a list at every press, and typing changes a date at every digit.
  if (target.type === "date" && target.value && target.value < "1900") return;
  clearTimeout(live.timer);
  live.timer = setTimeout(follow, SETTLING_MS);
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return startWaiting();
  event.preventDefault();
  if (form.hasAttribute("data-live")) follow(event.submitter); else act(form, event.submitter);
});

document.addEventListener("click", async (event) => {
  const link = event.target.closest("a[href]");
  if (event.target.closest("#problem button")) stopWaiting();
  if (!link || link.hash || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  // A change that has not yet been stored must not be lost, nor missing from what comes next.
  if (document.querySelector("[data-live]")) await settled();
  if (link.hasAttribute("data-download")) return download(link);
  startWaiting();
  location.assign(link.href);
});

async function settled() {
  if (live.timer) await follow();
  while (live.sending) await new Promise((resume) => setTimeout(resume, 100));
}

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    // A file that misses its place would otherwise be opened in place of the app.
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const place = event.target.closest(".place"), input = place?.querySelector("input");
    place?.classList.toggle("over", name === "dragover");
    if (name !== "drop" || !input) return;
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
  });
}

document.getElementById("map")?.addEventListener("picked", ({ detail: id }) => {
  const link = document.getElementById("open-pipe");
  link.hidden = id === undefined;
  link.href = `${link.dataset.url}?${new URLSearchParams({ id })}`;
});
document.getElementById("wanted")?.click();
addEventListener("pageshow", () => stopWaiting());
