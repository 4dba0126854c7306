// Traces on ECG paper. A millimetre is as wide as it is high at every zoom.
"use strict";

const MM_PER_S = 25;
const MARKS = ["p_onset", "p_peak", "p_offset", "qrs_onset", "qrs_offset", "t_onset", "t_peak", "t_offset"];
const WAVES = { p: [0, 2], qrs: [3, 4], t: [5, 7] };
const KIND_NAMES = { af: "AF", afl: "Flutter", svt: "SVT", vt: "VT", vf: "VF", unreadable: "Unreadable" };
const OTHER_PX_PER_MM = 3;
const OTHER_ROW_PX = 60;

const pageSeconds = () => Math.min($("strip").clientWidth / state.pxPerMm / MM_PER_S, 120);
const pxPerSecond = () => state.page.pxPerMm * MM_PER_S;
const xOf = (time_s) => (time_s - state.page.start_s) * pxPerSecond();
const timeAt = (event) => state.page.start_s + (event.clientX - $("strip").getBoundingClientRect().left) / pxPerSecond();
const markName = (mark) => MARKS[mark].replace(/^[a-z]+/, (wave) => wave.toUpperCase()).replace("_", " ");

function clock(time_s) {
  const tenths = Math.round(10 * time_s);
  const parts = [Math.floor(tenths / 36000), Math.floor(tenths / 600) % 60, (tenths % 600) / 10];
  return parts.map((part, place) => (place && part < 10 ? `0${part}` : part)).join(":");
}

// Plotly draws the lines, in pixels. The grid behind them is the element's own background.
function drawLines(id, lines, width, height) {
  const traces = lines.map(({ x0, dx, y, colour = "#111" }) => ({ x0, dx, y, mode: "lines", line: { color: colour, width: 1.2 } }));
  const axis = (size) => ({ range: [0, size], visible: false });
  const layout = {
    ...{ width, height, xaxis: axis(width), yaxis: axis(height), showlegend: false },
    ...{ margin: { l: 0, r: 0, t: 0, b: 0 }, paper_bgcolor: "#0000", plot_bgcolor: "#0000" },
  };
  return Plotly.react(id, traces, layout, { staticPlot: true });
}

function placed(trace, left, pxPerS, level, pxPerUnit) {
  const y = trace.values.map((value) => (value === null ? null : level + value * pxPerUnit));
  return { x0: left + (trace.start_s - state.page.start_s) * pxPerS, dx: trace.step_s * pxPerS, y };
}

function rule(id, pxPerMm, level) {
  const sizes = [5, 5, 1, 1].map((mm) => `${mm * pxPerMm}px ${mm * pxPerMm}px`);
  const left = -((state.page.start_s * MM_PER_S) % 5) * pxPerMm;
  Object.assign($(id).style, { backgroundSize: sizes.join(), backgroundPosition: `${left}px ${level}px` });
}

async function drawPage() {
  const { page, record } = state;
  const [width, height, gain] = [$("strip").clientWidth, $("strip").clientHeight, Number($("gain").value)];
  const level = 0.38 * height;
  rule("strip", page.pxPerMm, height - level);
  $("lead-name").textContent = record.leads[page.lead];
  drawMarks();
  drawPanels();
  // A drag changes no trace.
  const shown = JSON.stringify([record.record, page.start_s, page.length_s, page.lead, gain, page.internal.length && standingDelineator()]);
  if (shown === drawPage.shown) return;
  drawPage.shown = shown;
  await Promise.all([
    drawLines("main-trace", [placed(page.main, 0, pxPerSecond(), level, gain * page.pxPerMm)], width, height),
    drawOtherLeads(width, gain),
    drawInternal(width),
  ]);
}

// As many columns as fit at the paper's own proportions.
function otherLayout() {
  const { others, pxPerMm } = state.page;
  const nColumns = Math.max(1, Math.min(Math.floor(pxPerMm / OTHER_PX_PER_MM), Math.ceil(others.length / 3)));
  return { nColumns, nRows: Math.ceil(others.length / nColumns), pxPerMm: pxPerMm / nColumns };
}

function drawOtherLeads(width, gain) {
  const { page, record } = state;
  const { nColumns, nRows, pxPerMm } = otherLayout();
  const corner = (lead) => [(Math.floor(lead / nRows) * width) / nColumns, (lead % nRows) * OTHER_ROW_PX];
  const height = (nRows + 0.5) * OTHER_ROW_PX;
  rule("sheet", pxPerMm, 0);
  const lines = page.others.map((trace, lead) => {
    const [left, top] = corner(lead);
    const line = placed(trace, left, pxPerMm * MM_PER_S, height - top - 0.8 * OTHER_ROW_PX, gain * pxPerMm);
    return { ...line, colour: lead === page.lead ? "#0067a3" : "#111" };
  });
  const names = record.leads.map((name, lead) => {
    const [left, top] = corner(lead);
    return element("b", { className: "name", style: { left: `${left + 3}px`, top: `${top + 14}px` } }, name);
  });
  $("other-names").replaceChildren(...names);
  $("other-traces").style.backgroundSize = `${width / nColumns}px 100%`;
  markLeadNames();
  return drawLines("other-traces", lines, width, height);
}

function markLeadNames() {
  [...$("other-names").children].forEach((name, lead) => {
    name.classList.toggle("shown", lead === state.page.lead);
    name.classList.toggle("out", state.edits.some((edit) => edit.action === "exclude_lead" && edit.lead === name.textContent));
  });
}

function leadAt(event) {
  const box = $("sheet").getBoundingClientRect();
  const { nColumns, nRows } = otherLayout();
  const row = Math.max(0, Math.min(Math.floor((event.clientY - box.top) / OTHER_ROW_PX - 0.25), nRows - 1));
  return Math.min(Math.floor(((event.clientX - box.left) / box.width) * nColumns) * nRows + row, state.record.leads.length - 1);
}

function drawInternal(width) {
  const signals = state.page.internal;
  $("internal").hidden = !signals.length;
  if (!signals.length) return;
  const height = signals.length * OTHER_ROW_PX;
  const lines = signals.map((trace, row) => placed(trace, 0, pxPerSecond(), height - (row + 0.95) * OTHER_ROW_PX, 0.85 * OTHER_ROW_PX));
  const names = signals.map(({ name }, row) => element("b", { className: "name", style: { top: `${row * OTHER_ROW_PX}px` } }, name));
  $("internal-names").replaceChildren(...names);
  return drawLines("internal-traces", lines, width, height);
}

function drawMarks() {
  const { page, selected } = state;
  const end_s = page.start_s + page.length_s;
  const isShown = (time_s) => time_s !== null && time_s >= page.start_s && time_s <= end_s;
  const parts = [];
  const add = (className, time_s, properties = {}, text = "") =>
    parts.push(element("div", { ...properties, className, style: { ...properties.style, left: `${xOf(time_s)}px` } }, text));
  const span = (className, from_s, to_s, text) => {
    const [left_s, right_s] = [Math.max(from_s, page.start_s), Math.min(to_s, end_s)];
    if (right_s > left_s) add(className, left_s, { style: { width: `${xOf(right_s) - xOf(left_s)}px` } }, text);
  };
  const chosen = (beat_s, mark) => (selected?.beat_s === beat_s && selected.mark === mark ? " selected" : "");

  const step_s = Math.ceil(70 / pxPerSecond());
  for (let tick = step_s * Math.ceil((page.start_s + 0.2 * step_s) / step_s); tick < end_s; tick += step_s) add("tick", tick, {}, clock(tick));
  page.episodes.forEach((episode, index) => {
    span(`episode ${episode.kind}`, episode.onset_s, episode.end_s, KIND_NAMES[episode.kind]);
    for (const edge of ["onset_s", "end_s"]) {
      if (isShown(episode[edge])) add("handle edge", episode[edge], { dataset: { episode: index, edge }, title: "Drag the episode's edge" });
    }
  });
  for (const { time_s, label, marks_s } of page.beats) {
    for (const [wave, [first, last]] of Object.entries(WAVES)) {
      if (marks_s[first] !== null && marks_s[last] !== null) span(`wave ${wave}`, marks_s[first], marks_s[last]);
      for (let mark = first; mark <= last; mark++) {
        const className = `handle ${wave}${mark > first && mark < last ? " peak" : ""}${chosen(time_s, mark)}`;
        if (isShown(marks_s[mark])) add(className, marks_s[mark], { dataset: { beat: time_s, mark }, title: markName(mark) });
      }
    }
    if (isShown(time_s)) add(`beat${label === "N" ? "" : " odd"}${chosen(time_s, null)}`, time_s, { dataset: { beat: time_s } }, label);
  }
  $("marks").replaceChildren(...parts);
}

function drawOverview() {
  const { page, record } = state;
  const share = (from_s, to_s) => ({ left: `${(100 * from_s) / record.duration_s}%`, width: `${(100 * (to_s - from_s)) / record.duration_s}%` });
  Object.assign($("here").style, share(page.start_s, Math.min(page.start_s + page.length_s, record.duration_s)));
  const shown = JSON.stringify([record.record, page.episodes]);
  if (shown === drawOverview.shown) return;
  drawOverview.shown = shown;
  $("spans").replaceChildren(
    ...page.episodes.map((e) => element("div", { className: e.kind, style: share(e.onset_s, e.end_s), title: `${KIND_NAMES[e.kind]} from ${clock(e.onset_s)}` }, KIND_NAMES[e.kind])),
    ...record.windows.map((w) => element("div", { className: `window${w.analysed ? "" : " out"}`, style: share(w.start_s, w.end_s), title: `${w.study}: ${w.window}` })),
  );
}

function drawRates() {
  const [width, height, rates] = [$("overview").clientWidth, $("overview").clientHeight, state.record.rates_bpm];
  const y = rates.map((rate) => rate && (Math.min(rate, 200) / 210) * height);
  drawLines("rates", [{ x0: width / rates.length / 2, dx: width / rates.length, y, colour: "#56606a" }], width, height);
}
