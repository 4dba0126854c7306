// The queue and the side panels.
"use strict";

const MOST_LISTED = 150;
const STATUS_NAMES = { flagged: "Flagged", checked: "Checked" };

function drawQueue(nRecords) {
  if (nRecords !== undefined) {
    const first = nRecords > state.queue.length ? `The first ${state.queue.length} of ` : "";
    $("count").textContent = `${first}${nRecords} records, the most doubtful first`;
  }
  const items = state.queue.map(({ record, status, n_edits, reasons }) => {
    const badges = [STATUS_NAMES[status], n_edits && "Corrected"].filter(Boolean).flatMap((text) => [" ", element("span", { className: "badge" }, text)]);
    const properties = { className: status, ariaCurrent: String(record === state.record?.record), onclick: () => openRecord(record) };
    return element("li", {}, element("button", properties, element("b", {}, record), ...badges, element("small", {}, reasons.join("; "))));
  });
  $("queue").replaceChildren(...items);
}

function drawRecord() {
  const { record } = state;
  $("title").textContent = record.record === record.subject ? record.record : `${record.record}, of ${record.subject}`;
  $("simulated").hidden = !record.simulated;
  for (const id of ["measures-section", "delineator-section", "episodes-section"]) $(id).hidden = !record.delineator;
  $("averages").hidden = !record.is_pre_af;
  $("averages-body").hidden = true;
  $("tool").disabled = !record.delineator;
  $("gain").value = record.delineator ? "10" : "2.5";
  $("exclude-lead").textContent = record.delineator ? "This lead" : "This bipole";
  const windows = record.windows.filter((own) => own.analysed).slice(0, MOST_LISTED).map((own) => {
    const show = element("a", { href: "#", onclick: (event) => (event.preventDefault(), goTo(own.start_s)) }, `${own.study}: ${own.window}, ${clock(own.start_s)}`);
    return element("li", {}, show, element("button", { onclick: () => excludeWindow(own) }, "Exclude"));
  });
  $("windows").replaceChildren(...windows);
  drawQueue();
  drawRates();
  drawDelineator();
}

async function excludeWindow({ study, window: name, start_s, end_s }) {
  const reason = await ask(`Why is the window ${name} excluded from ${study}?`, true);
  if (reason) await addEdits([{ action: "exclude_window", study, start_s, end_s, reason }]);
}

function drawPanels() {
  const { page, edits } = state;
  drawOverview();
  drawMeasures(page.measures);
  drawEpisodes();
  drawSelection();
  markLeadNames();
  if (document.activeElement !== $("time")) $("time").value = clock(page.start_s);
  $("undo").disabled = !state.undone.length;
  $("redo").disabled = !state.redone.length;
  $("save").disabled = !isUnsaved();
  $("keep").disabled = !state.trial;
  const items = edits.map((edit, index) => [edit, page.words[index] ?? ""]).reverse().slice(0, MOST_LISTED).map(([edit, words]) => {
    const who = element("small", {}, edit.at ? ` ${edit.by}, ${edit.at.slice(0, 10)}` : " not saved");
    const onclick = () => setEdits(state.edits.filter((own) => own !== edit)).then(drawDelineator);
    return element("li", {}, element("span", {}, words, who), element("button", { onclick, ariaLabel: "Remove this correction" }, "×"));
  });
  $("edits").replaceChildren(...items);
}

function drawMeasures(measures) {
  const rows = [
    ["Duration", "duration_ms", 1, "ms"],
    ["Dispersion over beats", "temporal_ms", 1, "ms"],
    ["Dispersion over leads", "spatial_ms", 1, "ms"],
    ["Voltage", "voltage_mv", 3, "mV"],
  ];
  const cells = rows.flatMap(([label, key, decimals, unit]) => {
    const value = measures?.[key] ?? null;
    return [element("dt", {}, label), element("dd", { id: key }, value === null ? "–" : `${value.toFixed(decimals)} ${unit}`)];
  });
  $("measures").replaceChildren(...cells);
  const where = `in ${state.record.leads[state.page.lead]}, ${measures?.whole ? "over the whole ECG" : "on this page"}`;
  $("measured-over").textContent = `${measures?.n_beats ?? 0} sinus beats ${where}`;
}

function drawSelection() {
  const beat = state.selected && beatAt(state.selected.beat_s);
  if (!beat) state.selected = null;
  const mark = state.selected?.mark ?? null;
  const what = mark === null ? "Beat" : `${markName(mark)} of the beat`;
  $("selected").textContent = beat ? `${what} at ${clock(beat.time_s)}` : "";
  $("delete").hidden = !beat;
  Object.assign($("label"), { hidden: !beat, value: beat?.label ?? "N" });
}

function drawEpisodes() {
  const { page } = state;
  if ($("episodes").contains(document.activeElement) && document.activeElement.dataset.typing) return;
  const shown = page.episodes.filter((own) => own.end_s > page.start_s && own.onset_s < page.start_s + page.length_s);
  const items = shown.map((episode) => {
    const edges = ["onset_s", "end_s"].map((edge) => {
      const field = element("input", { value: clock(episode[edge]), ariaLabel: edge === "onset_s" ? "Onset" : "End" });
      field.oninput = () => (field.dataset.typing = "true");
      field.onchange = () => (delete field.dataset.typing, addEdits([movedEpisode(episode, edge, parseTime(field.value))]));
      return field;
    });
    const onclick = () => addEdits([{ action: "episode", kind: episode.kind, old_s: [episode.onset_s, episode.end_s] }]);
    return element("li", {}, element("b", {}, KIND_NAMES[episode.kind]), " ", element("button", { onclick }, "Delete"), element("br"), edges[0], " to ", edges[1]);
  });
  $("episodes").replaceChildren(...items);
}

function parseTime(text) {
  if (!/^\s*\d+(:\d+){0,2}([.,]\d+)?\s*$/.test(text)) throw new Error("Write a time as seconds, or as h:mm:ss.");
  return text.replace(",", ".").split(":").reduce((total, part) => 60 * total + Number(part), 0);
}

const standingDelineator = () => state.trial ?? state.edits.findLast((edit) => edit.action === "delineator") ?? state.record.delineator;

function drawDelineator() {
  const own = standingDelineator();
  if (!own) return;
  const defaults = state.record.delineators;
  $("delineator").replaceChildren(...Object.keys(defaults).map((name) => element("option", { selected: name === own.name }, name)));
  const fields = Object.entries(defaults[own.name]).map(([name, usual]) => {
    const step = name === "level" ? 1 : 10 ** Math.floor(Math.log10(usual / 2));
    const field = element("input", { type: "number", name, min: 0, step, value: Number((own.parameters[name] ?? usual).toPrecision(4)) });
    field.onchange = () => tryDelineator(own.name, { ...standingDelineator().parameters, [name]: field.value === "" ? usual : Number(field.value) });
    const words = name.replace(/_(ms|s|hz|mv)$/, (_, unit) => `, ${{ hz: "Hz", mv: "mV" }[unit] ?? unit}`).replaceAll("_", " ");
    return element("label", {}, words.replace(/\b(p|t|qrs)\b/, (wave) => wave.toUpperCase()), field);
  });
  $("parameters").replaceChildren(...fields);
}

async function tryDelineator(name, parameters) {
  const before = state.trial;
  state.trial = { action: "delineator", name, parameters };
  say("");
  try {
    await refresh();
  } catch (error) {
    state.trial = before;
    drawDelineator();
    throw error;
  }
}

function keepDelineator() {
  const { trial } = state;
  state.trial = null;
  return setEdits([...state.edits.filter((edit) => edit.action !== "delineator"), trial]);
}
