// The record that is open, its edits, and the talk with the server.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token");
const state = {
  queue: [],
  record: null,
  page: null,
  edits: [],
  undone: [], // earlier lists of edits, and later ones
  redone: [],
  trial: null, // a delineator that is being tried, but is not kept
  dragged: [], // the edits of a drag that has not ended
  selected: null,
  averages: null, // the average P waves of one episode
  episode: null, // its study and name, which stay when another of its records is opened
  limit: null, // the selected limit of an average wave
  lead: 0,
  start_s: 0,
  pxPerMm: 4,
};
const $ = (id) => document.getElementById(id);

// Text goes in only as text nodes, so nothing that a user typed can become markup.
function element(tag, properties = {}, ...children) {
  const { style, dataset, ...rest } = properties;
  const made = Object.assign(document.createElement(tag), rest);
  Object.assign(made.style, style);
  Object.assign(made.dataset, dataset);
  made.append(...children);
  return made;
}

function say(text, isError = false, place = "message") {
  $(place).textContent = text;
  $(place).className = isError ? "error" : "";
}

async function call(route, body) {
  const isFile = body instanceof Blob;
  let response;
  try {
    response = await fetch(route, {
      method: body ? "POST" : "GET",
      headers: { Authorization: `Bearer ${TOKEN}`, "Content-Type": isFile ? "application/octet-stream" : "application/json" },
      body: isFile ? body : JSON.stringify(body),
    });
  } catch {
    throw new Error("The server does not answer. Is 'cohort review' still running?");
  }
  const content = await response.json().catch(() => ({ error: "The server failed; its terminal says why." }));
  if (!response.ok) throw Object.assign(new Error(content.error), { status: response.status });
  return content;
}

function ask(question, required) {
  $("question").textContent = question;
  Object.assign($("answer"), { value: "", required });
  $("ask").returnValue = "";
  $("ask").showModal();
  return new Promise((resolve) => {
    $("ask").onclose = () => resolve($("ask").returnValue ? $("answer").value.trim() : null);
  });
}

const isUnsaved = () => state.record && JSON.stringify(state.edits) !== JSON.stringify(state.record.edits);

async function loadQueue() {
  const found = await call(`/api/queue?${new URLSearchParams({ search: $("search").value })}`);
  state.queue = found.entries;
  $("reviewer").value ||= found.reviewer;
  drawQueue(found.n_records);
}

async function openRecord(name, start_s = 0) {
  if (isUnsaved() && !confirm("Leave this record without saving?")) return;
  say(`Opening ${name}…`);
  const record = await call(`/api/record?${new URLSearchParams({ record: name })}`);
  Object.assign(state, { record, edits: record.edits, undone: [], redone: [], trial: null, selected: null, averages: null, limit: null });
  Object.assign(state, { lead: record.first_lead, start_s, pxPerMm: record.duration_s <= 60 ? 8 : 4 });
  history.replaceState(null, "", `#${encodeURIComponent(name)}`);
  say(record.notice || record.exclusions.map((reason) => `${reason}.`).join(" "), Boolean(record.notice));
  drawRecord();
  await refresh();
}

// One request at a time; what changes meanwhile is asked for next, so a drag never queues up.
let fetching = null;
let askAgain = false;

function refresh() {
  askAgain = true;
  document.body.dataset.busy = "true";
  fetching ??= fetchPages().finally(() => {
    fetching = null;
    document.body.dataset.busy = "false";
  });
  return fetching;
}

async function fetchPages() {
  while (askAgain && state.record) {
    askAgain = false;
    const { record, lead, pxPerMm } = state;
    state.start_s = Math.max(0, Math.min(state.start_s, record.duration_s - pageSeconds()));
    const view = { start_s: state.start_s, length_s: pageSeconds(), lead, internal: $("show-internal").checked };
    const edits = [...state.edits, ...state.dragged, ...(state.trial ? [state.trial] : [])];
    const page = await call("/api/page", { record: record.record, edits, ...view });
    const averages = await fetchAverages();
    if (record.record !== state.record.record) continue;
    state.page = { ...view, ...page, pxPerMm };
    // An answer that is already out of date would put back a limit that has moved on.
    if (!askAgain) Object.assign(state, { averages, episode: averages?.episode ?? state.episode });
    await Promise.all([drawPage(), drawAverages()]);
  }
}

// An edit that the server refuses is taken back at once.
async function setEdits(edits) {
  const before = state.edits;
  state.undone.push(before);
  Object.assign(state, { edits, redone: [], dragged: [] });
  say("");
  try {
    await refresh();
  } catch (error) {
    if (error.status === 400) state.edits = state.undone.pop();
    await refresh().catch(() => {});
    throw error;
  }
}

function placeOf(edit) {
  if (edit.action === "mark") return `${edit.lead} ${edit.beat_s} ${edit.mark}`;
  return edit.action === "average_limits" ? `${edit.study} ${edit.start_s} ${edit.end_s}` : null;
}

// A mark or limit that is moved again replaces its earlier edit.
function addEdits(added) {
  const replaced = new Set(added.map(placeOf).filter(Boolean));
  return setEdits([...state.edits.filter((edit) => !replaced.has(placeOf(edit))), ...added]);
}

function travel(from, to) {
  if (!from.length) return;
  to.push(state.edits);
  state.edits = from.pop();
  drawDelineator();
  return refresh();
}

async function save() {
  if (!$("reviewer").value.trim()) throw new Error("Say who you are, under Corrections.");
  const { record, tag, hashes } = state.record;
  const sent = state.edits;
  let saved;
  try {
    saved = await call("/api/save", { record, tag, hashes, edits: sent, reviewer: $("reviewer").value.trim() });
  } catch (error) {
    if (error.status !== 409) throw error;
    say(error.message, true);
    $("message").append(" ", element("button", { onclick: mergeWithSaved }, "Load theirs and keep mine"));
    return;
  }
  if (state.record.record !== record) return;
  Object.assign(state, { record: saved, edits: state.edits === sent ? saved.edits : state.edits });
  await Promise.all([refresh(), loadQueue()]);
  say(`Saved. The next run uses these corrections.${state.trial ? " The delineator on trial was not kept." : ""}`);
}

async function mergeWithSaved() {
  const theirs = await call(`/api/record?${new URLSearchParams({ record: state.record.record })}`);
  const isSame = JSON.stringify(theirs.hashes) === JSON.stringify(state.record.hashes);
  const mine = isSame ? state.edits.filter((edit) => !edit.at) : [];
  const texts = (edits) => new Set(edits.map((edit) => JSON.stringify(edit)));
  const [before, kept] = [texts(state.record.edits), texts(state.edits)];
  const isRemoved = (text) => before.has(text) && !kept.has(text);
  state.record = theirs;
  await setEdits([...theirs.edits.filter((edit) => !isRemoved(JSON.stringify(edit))), ...mine]);
  say(isSame ? "Their corrections are loaded, with your changes after them. Look, and save again." : theirs.notice);
}
