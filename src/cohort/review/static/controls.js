// What each button and key does.
"use strict";

const NUDGE_S = 0.002;
const LABEL_BY_KEY = { n: "N", s: "S", v: "V", u: "F", q: "Q" };

function showLead(lead) {
  state.lead = (lead + state.record.leads.length) % state.record.leads.length;
  return refresh();
}

function stepRecord(step) {
  const next = state.queue[state.queue.findIndex((entry) => entry.record === state.record?.record) + step];
  return next && openRecord(next.record);
}

function nextEpisode() {
  const { episodes } = state.page;
  const next = episodes.find((own) => own.onset_s > state.start_s + pageSeconds() / 2 + 0.01) ?? episodes[0];
  return next ? goTo(next.onset_s - pageSeconds() / 2) : say("This record has no episode.");
}

const setStatus = (status, note = "") => setEdits([...state.edits.filter((edit) => edit.action !== "status"), { action: "status", status, note }]);

const actions = {
  back: () => goTo(state.start_s - 0.9 * pageSeconds()),
  forward: () => goTo(state.start_s + 0.9 * pageSeconds()),
  "zoom-in": () => zoom(2),
  "zoom-out": () => zoom(0.5),
  "next-episode": nextEpisode,
  undo: () => travel(state.undone, state.redone),
  redo: () => travel(state.redone, state.undone),
  save: () => isUnsaved() && save(),
  keep: keepDelineator,
  delete: (event) => state.selected && deleteSelected(event),
  check: () => setStatus("checked"),
  flag: async () => {
    const note = await ask("What should the expert look at?", false);
    if (note !== null) await setStatus("flagged", note);
  },
  "exclude-lead": async () => {
    const lead = state.record.leads[state.lead];
    const reason = await ask(`Why is ${lead} excluded?`, true);
    if (reason) await addEdits([{ action: "exclude_lead", lead, reason }]);
  },
  "add-episode": () => {
    const new_s = [0.25, 0.75].map((share) => rounded(state.start_s + share * pageSeconds()));
    return addEdits([{ action: "episode", kind: $("new-kind").value, new_s }]);
  },
};
const sideways = (sign) => (event) => {
  if (selectedLimit()) return nudgeLimit(sign);
  return Number.isInteger(state.selected?.mark) ? nudge(sign * NUDGE_S, event) : goTo(state.start_s + (sign * pageSeconds()) / 5);
};
const keys = {
  ...{ PageUp: actions.back, PageDown: actions.forward, ArrowLeft: sideways(-1), ArrowRight: sideways(1) },
  ...{ ArrowUp: () => showLead(state.lead - 1), ArrowDown: () => showLead(state.lead + 1) },
  ...{ Home: () => goTo(0), End: () => goTo(state.record.duration_s) },
  ...{ "+": actions["zoom-in"], "=": actions["zoom-in"], "-": actions["zoom-out"] },
  ...{ "[": () => selectNext(-1), "]": () => selectNext(1), j: () => stepRecord(1), k: () => stepRecord(-1) },
  ...{ Delete: actions.delete, Backspace: actions.delete, Escape: () => (setTool(""), select(null)) },
  ...{ a: () => $("averages").toggleAttribute("open"), e: nextEpisode, f: actions.flag, c: actions.check, x: actions["exclude-lead"] },
  ...Object.fromEntries(Object.entries(LABEL_BY_KEY).map(([key, label]) => [key, () => state.selected && relabel(label)])),
};
const controlKeys = { z: actions.undo, Z: actions.redo, y: actions.redo, s: actions.save };

function setTool(tool) {
  $("tool").value = tool;
  $("strip").classList.toggle("placing", Boolean(tool));
}

document.onkeydown = (event) => {
  const withControl = (event.ctrlKey || event.metaKey) && !event.altKey;
  const isTyping = event.target.matches("input:not([type=checkbox]), select") && !(withControl && event.key === "s");
  const action = (withControl ? controlKeys : keys)[event.key];
  if (!action || isTyping || !state.page || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  action(event);
};
for (const [id, action] of Object.entries(actions)) $(id).onclick = (event) => state.page && action(event);
$("strip").onpointerdown = pressStrip;
$("strip").onwheel = (event) => {
  if (!state.page || !(event.ctrlKey || event.shiftKey || event.deltaX)) return;
  event.preventDefault();
  if (event.ctrlKey) zoom(event.deltaY < 0 ? 1.25 : 0.8, timeAt(event));
  else goTo(state.start_s + (event.deltaX || event.deltaY) / pxPerSecond());
};
$("average-columns").onpointerdown = pressAverages;
$("averages").ontoggle = () => state.record && refresh();
$("episode").onchange = showEpisode;
$("sheet").onclick = (event) => state.page && showLead(leadAt(event));
$("overview").onclick = (event) => {
  const box = $("overview").getBoundingClientRect();
  if (state.page) goTo(((event.clientX - box.left) / box.width) * state.record.duration_s - pageSeconds() / 2);
};
$("time").onchange = () => goTo(parseTime($("time").value)).then(() => $("time").blur());
$("tool").onchange = () => (setTool($("tool").value), $("tool").blur());
$("label").onchange = () => relabel($("label").value);
$("gain").onchange = $("show-internal").onchange = refresh;
$("delineator").onchange = () => tryDelineator($("delineator").value, {}).then(drawDelineator);
$("search").oninput = loadQueue;
$("open-digitize").onclick = () => $("digitize").showModal();
$("scan").onchange = $("scan-page").onchange = $("scan-clear").onclick = showScan;
$("scan-view").onpointerdown = dragBox;
$("scan-run").onclick = runDigitize;
$("scan-close").onclick = () => $("digitize").close();

window.onresize = () => state.record && (drawRates(), refresh());
window.onbeforeunload = () => isUnsaved() || undefined;
window.onunhandledrejection = (event) => (event.preventDefault(), say(event.reason.message, true));
window.onerror = (message) => say(message.replace("Uncaught Error: ", ""), true);

loadQueue().then(() => {
  const first = decodeURIComponent(location.hash.slice(1)) || state.queue[0]?.record;
  return first && openRecord(first);
});
