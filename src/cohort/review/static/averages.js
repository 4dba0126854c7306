// The average P wave of each window of a pre-AF episode, side by side and overlaid.
"use strict";

const WINDOW_COLOURS = ["#0072b2", "#009e73", "#d55e00", "#cc79a7", "#56606a", "#e69f00"];
const LIMIT_NAMES = ["Average P onset", "Average P offset"];
const LIMIT_NUDGE_MS = 1;
const GRID = { ms: 20, uv: 50 };
const NARROWEST_COLUMN_PX = 200;
const COLUMN_GAP_PX = 10;
const TALLEST_ROW_PX = 170;
const ALL_ROWS_PX = 400;
const SMALLEST_ROW_UV = 60;
const ROW_MARGIN = 0.2; // of the P wave's height, above it and below

const colourOf = (index) => WINDOW_COLOURS[index % WINDOW_COLOURS.length];
const isEditable = (own) => own.record === state.record.record && own.traces.length > 0;
const inMs = (value) => `${value.toFixed(1)} ms`;
const selectedLimit = () => ($("averages").open && state.averages ? state.limit : null);

// A failure here must not take back an edit, or keep the reviewer from the strip.
async function fetchAverages() {
  const { record, edits, episode, averages } = state;
  if (!record.is_pre_af || !$("averages").open) return null;
  if (averages?.edits === edits && averages.episode === episode) return averages;
  try {
    return { ...(await call("/api/averages", { record: record.record, edits, episode })), edits };
  } catch (error) {
    return { episodes: [], episode, windows: [], notice: error.message };
  }
}

// Every window has the same rows, on one scale. The last column is the overlay.
function averagesLayout() {
  const { windows, shown_ms } = state.averages;
  const ranges = new Map();
  for (const { name, p_range_uv: [low, high] } of windows.flatMap((own) => own.traces)) {
    const known = ranges.get(name) ?? [low, high];
    ranges.set(name, [Math.min(known[0], low), Math.max(known[1], high)]);
  }
  const rows = [...ranges].map(([name, [low, high]]) => {
    const span_uv = Math.max(high - low, SMALLEST_ROW_UV) * (1 + 2 * ROW_MARGIN);
    return { name, span_uv, top_uv: (low + high + span_uv) / 2 };
  });
  const spans = rows.map((row) => row.span_uv);
  const pxPerUv = Math.min(TALLEST_ROW_PX / Math.max(...spans), ALL_ROWS_PX / spans.reduce((sum, span) => sum + span, 0));
  let height = 0;
  for (const row of rows) {
    row.top = height;
    height += row.span_uv * pxPerUv;
  }
  const step = Math.max(NARROWEST_COLUMN_PX, Math.floor(($("averages").clientWidth + COLUMN_GAP_PX) / (windows.length + 1)));
  const width = step - COLUMN_GAP_PX;
  return { rows, pxPerUv, height: Math.ceil(height), step, width, pxPerMs: width / (shown_ms[1] - shown_ms[0]) };
}

async function drawAverages() {
  const { averages } = state;
  $("averages-body").hidden = !averages;
  if (!averages) return;
  const { episodes, episode, windows } = averages;
  $("averages-notice").textContent = averages.notice;
  $("averages-bar").hidden = $("averages-scroll").hidden = !windows.length;
  if (!windows[state.limit?.window]?.limits_ms) state.limit = null;
  if (!windows.length) return;
  const options = episodes.map(([study, name]) => {
    const selected = study === episode[0] && name === episode[1];
    return element("option", { selected }, name ? `${study}: ${name}` : study);
  });
  $("episode").replaceChildren(...options);
  drawLimits();
  await drawAverageLines();
}

// The mark may lie on another part of the QRS in each window, so the overlay is aligned on P onset.
const overlayShiftMs = (own) => (own.limits_ms ? state.averages.usual_limits_ms[0] - own.limits_ms[0] : 0);

function drawAverageLines() {
  const { windows } = state.averages;
  const layout = averagesLayout();
  const shown = JSON.stringify([layout, windows.map((own) => [own.traces, overlayShiftMs(own)])]);
  if (shown === drawAverageLines.shown) return;
  drawAverageLines.shown = shown;
  const lines = windows.flatMap((own, index) =>
    own.traces.flatMap((trace) => [
      averageLine(trace, 0, index, colourOf(index), layout),
      averageLine(trace, overlayShiftMs(own), windows.length, colourOf(index), layout),
    ]),
  );
  return drawLines("average-traces", lines, layout.step * windows.length + layout.width, Math.max(layout.height, 10));
}

// The QRS, and whatever else leaves its row, is cut off.
function averageLine(trace, shift_ms, column, colour, { rows, pxPerUv, pxPerMs, height, step, width }) {
  const row = rows.find(({ name }) => name === trace.name);
  const [left, dx] = [(trace.start_ms + shift_ms - state.averages.shown_ms[0]) * pxPerMs, trace.step_ms * pxPerMs];
  const y = trace.values_uv.map((value, sample) => {
    const below_uv = row.top_uv - value;
    const x = left + sample * dx;
    const isShown = below_uv >= 0 && below_uv <= row.span_uv && x >= 0 && x <= width;
    return isShown ? height - row.top - below_uv * pxPerUv : null;
  });
  return { x0: column * step + left, dx, y, colour };
}

function drawLimits() {
  const { windows, shown_ms } = state.averages;
  const { rows, pxPerUv, pxPerMs, height, width } = averagesLayout();
  const leftOf = (time_ms) => `${Math.max(0, Math.min((time_ms - shown_ms[0]) * pxPerMs, width))}px`;
  const line = (className, time_ms, index, properties = {}) => {
    const made = element("div", { ...properties, className, style: { left: leftOf(time_ms) } });
    made.style.setProperty("--colour", colourOf(index));
    return made;
  };
  const limitLines = (own, index, shift_ms = 0) => (own.limits_ms ?? []).map((time_ms) => line("limit", time_ms + shift_ms, index));
  const handles = (own, index) =>
    (own.limits_ms ?? []).map((time_ms, side) => {
      const isSelected = state.limit?.window === index && state.limit.side === side;
      return line(`limit handle${isSelected ? " selected" : ""}`, time_ms, index, { dataset: { window: index, side }, title: LIMIT_NAMES[side] });
    });
  const column = (head, lines, caption) => {
    const names = rows.map(({ name, top }) => element("b", { className: "name", style: { top: `${top}px` } }, name));
    const grid = { backgroundSize: `${GRID.ms * pxPerMs}px ${GRID.uv * pxPerUv}px`, backgroundPositionX: leftOf(0) };
    const plot = element("div", { className: "plot", style: { height: `${height}px`, ...grid } }, ...names, ...lines);
    return element("li", { style: { width: `${width}px` } }, element("h4", {}, ...head), plot, ...caption);
  };
  const columns = windows.map((own, index) => {
    const automatic = own.is_placed ? (own.automatic_ms ?? []).map((time_ms) => line("limit automatic", time_ms, index)) : [];
    const head = [element("span", { style: { color: colourOf(index) } }, own.window), element("small", {}, ` ${own.record}, ${clock(own.start_s)}`)];
    return column(head, [...automatic, ...(isEditable(own) ? handles : limitLines)(own, index)], windowCaption(own));
  });
  const scale = element("p", { className: "soft" }, `A box is ${GRID.ms} ms by ${GRID.uv} µV. Times are from the beat's mark.`);
  const overlaid = windows.flatMap((own, index) => limitLines(own, index, overlayShiftMs(own)));
  $("average-columns").replaceChildren(...columns, column(["Overlaid", element("small", {}, " from the P onset")], overlaid, [scale]));
}

function windowCaption(own) {
  const parts = [];
  const add = (className, ...children) => parts.push(element("p", { className }, ...children));
  const button = (text, onclick) => element("button", { onclick }, text);
  if (own.limits_ms) {
    const [onset_ms, offset_ms] = own.limits_ms;
    const badge = own.is_placed ? [" ", element("span", { className: "badge" }, "Corrected")] : [];
    add("", element("b", { className: "duration" }, inMs(offset_ms - onset_ms)), " ", element("small", {}, `${onset_ms.toFixed(1)} to ${inMs(offset_ms)}`), ...badge);
  }
  const measured = [["duration", own.p_duration_mean_ms], ["SE", own.p_duration_se_ms], ["stretch", own.p_stretch_ms]].filter(([, value]) => value !== null);
  if (measured.length) add("soft", `Last run: ${measured.map(([name, value]) => `${name} ${inMs(value)}`).join(", ")}`);
  if (own.doubt) add("error", own.doubt);
  if (own.reason) add("error", `Excluded. ${own.reason}`);
  else if (!own.traces.length) add("soft", "The last run left no average wave of this recording.");
  if (own.record !== state.record.record) {
    add("", button(`${isUnsaved() ? "Save, and edit" : "Edit"} in ${own.record}`, () => editElsewhere(own)));
    return parts;
  }
  const buttons = [button("Show its beats", () => showBeats(own))];
  if (isEditable(own) && !own.limits_ms) buttons.push(" ", button("Place limits", () => placeLimits(own, state.averages.usual_limits_ms)));
  if (own.is_placed) buttons.push(" ", button("Reset", () => resetLimits(own)));
  add("", ...buttons);
  return parts;
}

const showBeats = (own) => goTo(own.start_s).then(() => $("strip").scrollIntoView({ block: "nearest" }));

async function editElsewhere(own) {
  if (isUnsaved()) await save();
  if (!isUnsaved()) await openRecord(own.record, own.start_s);
}

const limitsEdit = ({ start_s, end_s }, [p_onset_ms, p_offset_ms]) => ({
  ...{ action: "average_limits", study: state.averages.episode[0] },
  ...{ start_s, end_s, p_onset_ms, p_offset_ms },
});

// The window changes at once, so that a second key need not wait for the server.
function placeLimits(own, limits_ms) {
  own.limits_ms = limits_ms;
  state.averages.edits = null;
  return addEdits([limitsEdit(own, limits_ms)]);
}

// An edit that names a slightly different span, or every study, is overruled and not removed.
function resetLimits(own) {
  const automatic = limitsEdit(own, [null, null]);
  const kept = state.edits.filter((edit) => placeOf(edit) !== placeOf(automatic));
  const nRemoved = state.edits.length - kept.length;
  return setEdits(own.n_edits > nRemoved ? [...kept, automatic] : kept);
}

// A limit stays in the picture and before the beat's mark, and leaves a wave of a possible length.
function movedLimits(limits_ms, side, by_ms) {
  const { shown_ms, allowed_duration_ms: [shortest, longest] } = state.averages;
  const moved = limits_ms.map((time_ms) => Math.round(100 * time_ms) / 100);
  const other = moved[1 - side];
  const [earliest, latest] = side ? [other + shortest, Math.min(other + longest, -1)] : [Math.max(other - longest, shown_ms[0]), other - shortest];
  moved[side] = Math.round(100 * Math.max(earliest, Math.min(moved[side] + by_ms, latest))) / 100;
  return moved;
}

function nudgeLimit(sign) {
  const own = state.averages.windows[state.limit.window];
  return placeLimits(own, movedLimits(own.limits_ms, state.limit.side, sign * LIMIT_NUDGE_MS));
}

function selectLimit(limit) {
  select(null);
  state.limit = limit;
  drawLimits();
}

async function pressAverages(event) {
  const { dataset } = event.target;
  if (event.button || !("side" in dataset)) return;
  document.activeElement.blur();
  const [index, side] = [Number(dataset.window), Number(dataset.side)];
  const { limits_ms } = state.averages.windows[index];
  const { pxPerMs } = averagesLayout();
  const limitsAt = (px) => movedLimits(limits_ms, side, px / pxPerMs);
  selectLimit({ window: index, side });
  const distance = await follow(event, (px) => {
    state.averages.windows[index].limits_ms = limitsAt(px);
    drawLimits();
    drawAverageLines();
  });
  if (distance) await placeLimits(state.averages.windows[index], limitsAt(distance));
}

function showEpisode() {
  Object.assign(state, { episode: state.averages.episodes[$("episode").selectedIndex], limit: null });
  $("episode").blur();
  return refresh();
}
