// From pointer and keys on the strip to edits.
"use strict";

const CLICK_PX = 3;
const SHORTEST_WAVE_S = 0.004;

const beatAt = (time_s) => state.page.beats.find((beat) => beat.time_s === time_s);
const rounded = (time_s) => Math.round(1e5 * Math.max(0, Math.min(time_s, state.record.duration_s))) / 1e5;
const markEdit = (beat, mark, time_s) => ({
  ...{ action: "mark", lead: state.record.leads[state.page.lead], beat_s: beat.time_s },
  ...{ mark: MARKS[mark], time_s: time_s === null ? null : rounded(time_s) },
});

// A mark stays between the limits beside it. A limit may pass a peak, which then follows it.
function within(beat, mark, time_s) {
  const limits = (from, to) => beat.marks_s.filter((own, at) => own !== null && at >= from && at < to && !MARKS[at].endsWith("peak"));
  const earliest_s = Math.max(beat.time_s - 1.5, ...limits(0, mark).map((own) => own + SHORTEST_WAVE_S));
  const latest_s = Math.min(beat.time_s + 1.5, ...limits(mark + 1, 8).map((own) => own - SHORTEST_WAVE_S));
  return Math.max(earliest_s, Math.min(time_s, latest_s));
}

// Every beat of a resting ECG; of a long record, those on the page.
async function beatsToEdit(beat, event) {
  if (!event.shiftKey && !$("every-beat").checked) return [beat];
  const { record, duration_s } = state.record;
  if (duration_s > 120) return state.page.beats;
  const edits = [...state.edits, ...(state.trial ? [state.trial] : [])];
  return (await call("/api/page", { record, edits, start_s: 0, length_s: duration_s, lead: state.page.lead })).beats;
}

const shifted = (beats, mark, by_s) =>
  beats.filter((beat) => beat.marks_s[mark] !== null).map((beat) => markEdit(beat, mark, within(beat, mark, beat.marks_s[mark] + by_s)));

function select(selected) {
  Object.assign(state, { selected, limit: null });
  $("average-columns").querySelector(".selected")?.classList.remove("selected");
  drawMarks();
  drawSelection();
}

async function nudge(by_s, event) {
  await fetching;
  const { beat_s, mark } = state.selected;
  return addEdits(shifted(await beatsToEdit(beatAt(beat_s), event), mark, by_s));
}

async function deleteSelected(event) {
  const { beat_s, mark } = state.selected;
  const beat = beatAt(beat_s);
  state.selected = null;
  if (mark === null) return addEdits([{ action: "beat", time_s: beat_s, label: null }]);
  return addEdits((await beatsToEdit(beat, event)).map((own) => markEdit(own, mark, null)));
}

const relabel = (label) => addEdits([{ action: "beat", time_s: state.selected.beat_s, label }]);

function selectNext(step) {
  const all = [...$("marks").querySelectorAll("[data-beat]")].sort((a, b) => parseFloat(a.style.left) - parseFloat(b.style.left));
  const at = all.findIndex((own) => own.classList.contains("selected"));
  const next = all.at(at < 0 ? Math.min(step, 0) : (at + step) % all.length);
  if (next) select(selectionOf(next));
}

const selectionOf = ({ dataset }) => ({ beat_s: Number(dataset.beat), mark: "mark" in dataset ? Number(dataset.mark) : null });

async function place(tool, event) {
  const time_s = timeAt(event);
  if (tool === "beat") return addEdits([{ action: "beat", time_s: rounded(time_s), label: "N" }]);
  const mark = Number(tool);
  const usual_s = [-0.2, -0.15, -0.1, -0.04, 0.05, 0.15, 0.25, 0.35][mark];
  const apart = (beat) => Math.abs(time_s - beat.time_s - usual_s);
  const beat = [...state.page.beats].sort((a, b) => apart(a) - apart(b))[0];
  if (!beat || apart(beat) > 1) throw new Error("No beat is near. Add one first.");
  const beats = await beatsToEdit(beat, event);
  return addEdits(beats.map((own) => markEdit(own, mark, within(own, mark, own.time_s + time_s - beat.time_s))));
}

function movedEpisode(episode, edge, time_s) {
  const old_s = [episode.onset_s, episode.end_s];
  const new_s = edge === "onset_s" ? [Math.min(time_s, old_s[1] - 0.1), old_s[1]] : [old_s[0], Math.max(time_s, old_s[0] + 0.1)];
  return { action: "episode", kind: episode.kind, old_s, new_s: new_s.map(rounded) };
}

// Calls `onMove` with the distance in pixels, and resolves to the last one when the button is let go.
function follow(start, onMove) {
  start.currentTarget.setPointerCapture(start.pointerId);
  const target = start.currentTarget;
  let distance = 0;
  target.onpointermove = (event) => {
    if (distance || Math.abs(event.clientX - start.clientX) >= CLICK_PX) onMove((distance = event.clientX - start.clientX), event);
  };
  return new Promise((resolve) => {
    target.onpointerup = target.onpointercancel = () => {
      target.onpointermove = target.onpointerup = target.onpointercancel = null;
      resolve(distance);
    };
  });
}

async function dragToEdit(event, pending) {
  let ended = false;
  const distance = await follow(event, async (px) => {
    const editsAt = await pending;
    if (ended) return;
    state.dragged = editsAt(px / pxPerSecond());
    await refresh();
  });
  ended = true;
  state.dragged = [];
  return distance ? addEdits((await pending)(distance / pxPerSecond())) : refresh();
}

async function pressStrip(event) {
  if (event.button || !state.page) return;
  document.activeElement.blur();
  const { dataset } = event.target;
  if ($("tool").value) return place($("tool").value, event);
  if ("episode" in dataset) {
    const episode = state.page.episodes[dataset.episode];
    return dragToEdit(event, (by_s) => [movedEpisode(episode, dataset.edge, episode[dataset.edge] + by_s)]);
  }
  select("beat" in dataset ? selectionOf(event.target) : null);
  if ("mark" in dataset) {
    const { beat_s, mark } = state.selected;
    return dragToEdit(event, beatsToEdit(beatAt(beat_s), event).then((beats) => (by_s) => shifted(beats, mark, by_s)));
  }
  const from_s = state.start_s;
  await follow(event, (px) => goTo(from_s - px / pxPerSecond()));
}

function goTo(start_s) {
  state.start_s = start_s;
  return refresh();
}

function zoom(factor, about_s = state.start_s + pageSeconds() / 2) {
  const share = (about_s - state.start_s) / pageSeconds();
  state.pxPerMm = Math.max(1, Math.min(state.pxPerMm * factor, 64));
  return goTo(about_s - share * pageSeconds());
}
