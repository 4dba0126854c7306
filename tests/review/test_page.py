"""The review page, in Chromium."""

import json
import re
import shutil
import urllib.error
import urllib.request
from contextlib import chdir
from pathlib import Path
from urllib.parse import urlparse

import pytest
from support import cohort, differing, result, result_files, run_jobs, write_config, write_record

from benchmarks.paper import draw_sheet, scanned
from benchmarks.review import review_server, settle
from cohort.io.recording import open_recording
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.planning.plan import Plan
from cohort.pipeline.running import worker
from cohort.simulate.files import write_simulated
from cohort.simulate.resting import simulate_resting_ecg

MARKUP = "<img src=x onerror=document.title='run'>"
PX_PER_MS = 0.2


@pytest.fixture
def address(study):
    with review_server(study) as address:
        yield address


def opened(browser, address, record):
    page = browser.new_page(viewport={"width": 1600, "height": 1000})
    page.errors, page.requests = [], []
    page.on("pageerror", lambda error: page.errors.append(error))
    page.on("request", lambda request: page.requests.append(request.url))
    page.goto(f"{address}#{record}")
    settle(page)
    return page


def drag(page, handle, by_px):
    box = handle.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] - 10
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + by_px, y, steps=2)
    page.mouse.up()
    page.wait_for_selector("#save:enabled")
    settle(page)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
        settle(page)


def answer(page, text):
    page.fill("#answer", text)
    page.keyboard.press("Enter")
    page.wait_for_selector(f"#edits >> text={text[:4]}")


def save(page):
    page.click("#save")
    page.wait_for_selector("#message >> text=Saved")


def shown_ms(page):
    return float(page.inner_text("#duration_ms").split()[0])


def durations_ms(folder):
    return result(folder, "features", "all").set_index(["record", "lead"])["p_duration_ms"]


def test_a_dragged_p_offset_reaches_the_feature_and_its_lineage(
    browser, address, study, finished_study
):
    before = durations_ms(study)
    n_beats = (
        result(study, "features", "all")
        .query("record == 'ecg2' and lead == 'II'")["n_beats_used"]
        .item()
    )
    page = opened(browser, address, "ecg2")
    assert shown_ms(page) == pytest.approx(before["ecg2", "II"], abs=0.05)
    offsets = page.locator(".handle[title='P offset']")
    drag(page, offsets.nth(1), -25 * PX_PER_MS)
    assert shown_ms(page) == pytest.approx(before["ecg2", "II"] - 25 / n_beats, abs=0.06)
    press(page, "Control+z")
    page.check("#every-beat")
    drag(page, offsets.nth(1), 20 * PX_PER_MS)
    assert shown_ms(page) == pytest.approx(before["ecg2", "II"] + 20, abs=0.06)
    save(page)
    assert not page.errors
    assert all(url.startswith((address.split("/?")[0], "data:", "blob:")) for url in page.requests)

    assert "corrections changed: ecg2" in cohort("run", study, "--dry-run").stdout
    jobs = run_jobs(study)
    # The record leaves its old batch, which is therefore measured once more.
    assert (jobs["correct"], jobs["annotate"], jobs["measure"], jobs["quality"]) == (1, 0, 2, 2)
    change = durations_ms(study) - before
    assert change.pop(("ecg2", "II")) == pytest.approx(20, abs=0.02)
    assert (change == 0).all()

    lineage = cohort("trace", study / "results/all/figures/six_indices.png").stdout
    assert re.search(r"corrections/ecg2.json: P offset in II at .* \(tester, \d{4}-", lineage)
    assert "P offset in II" in (study / "results/all/lineage.html").read_text()
    scores = cohort("score", study / "data/ecg2", "--reference", study).stdout
    assert float(re.search(rf"p_offset +{n_beats} +100.00 +(\S+)", scores)[1]) == pytest.approx(
        -20, abs=0.1
    )

    write_simulated(simulate_resting_ecg(seed=99), study / "data/ecg2")
    assert "made on another recording" in cohort("run", study, status=2).stderr
    (study / "corrections/ecg2.json").unlink()
    for file in (finished_study / "data").glob("ecg2.*"):
        (study / "data" / file.name).write_bytes(file.read_bytes())
    assert "corrections removed: ecg2" in cohort("run", study, "--dry-run").stdout
    assert "annotate" not in run_jobs(study)
    assert differing(result_files(study), result_files(finished_study)) == []


def test_every_kind_of_edit_by_keys_and_pointer(browser, address, study):
    page = opened(browser, address, "ecg1")
    beats = page.locator("#marks .beat")
    beats.nth(1).click()
    press(page, "v")
    assert beats.nth(1).inner_text() == "V"
    page.locator(".handle[title='T offset']").first.click()
    press(page, "ArrowRight", "Delete")
    page.select_option("#tool", "7")
    page.mouse.click(
        beats.first.bounding_box()["x"] + 90, page.locator("#strip").bounding_box()["y"] + 200
    )
    page.wait_for_selector("#edits >> text=T offset in II at")
    press(page, "Escape", "ArrowUp", "x")
    answer(page, MARKUP)

    press(page, "ArrowDown")
    automatic_ms = shown_ms(page)
    page.select_option("#delineator", "phasor")
    page.check("#show-internal")
    page.wait_for_selector("#internal >> text=Phase φ")
    settle(page)
    phasor_ms = shown_ms(page)
    page.fill("[name=rv_mv]", "0.05")
    press(page, "Tab")
    assert shown_ms(page) < phasor_ms - 10 and phasor_ms != automatic_ms
    page.click("#keep")
    settle(page)
    previewed_ms = shown_ms(page)

    page.select_option("#new-kind", "vt")
    page.click("#add-episode")
    page.wait_for_selector("#spans .vt")
    drag(page, page.locator(".handle.edge").last, -60)
    page.click("#flag")
    answer(page, "odd beat")
    save(page)
    assert page.inner_text("#queue li").startswith("ecg1 Flagged")
    assert MARKUP in page.inner_text("#edits") and page.title() == "cohort review"
    press(page, "j")
    page.wait_for_selector("#title:not(:has-text('ecg1'))")
    page.click("#windows button >> nth=0")
    answer(page, "electrodes swapped")
    save(page)
    assert not page.errors

    run_jobs(study)
    own = result(study, "features", "all").query("record == 'ecg1'").set_index("lead")
    assert own.loc["II", "p_duration_ms"] == pytest.approx(previewed_ms, abs=0.05)
    assert "I" not in own.index and MARKUP in own.loc["II", "null_reasons"]
    assert list(result(study, "exclusions", "all")["reason"]) == [
        "Excluded in review: electrodes swapped"
    ]
    assert result(study, "ecg1.beats", "annotations")["label"][1] == "V"
    assert result(study, "features", "two").set_index("record").loc["ecg1", "n_vt_episodes"] == 1
    assert MARKUP not in (study / "results/all/quality/ecg1.html").read_text()
    assert "none is stale" in cohort("verify", study).stdout


def test_two_tabs_cannot_overwrite_each_other(browser, address, study):
    first, second = (opened(browser, address, "ecg0") for _ in range(2))
    for page, label in ((first, "s"), (second, "v")):
        page.locator("#marks .beat").nth(1 + (page is second)).click()
        press(page, label)
    save(first)
    second.click("#save")
    second.wait_for_selector("#message.error >> text=another tab")
    saved = study / "corrections/ecg0.json"
    assert [edit["label"] for edit in json.loads(saved.read_text())["edits"]] == ["S"]
    second.click("text=Load theirs and keep mine")
    second.wait_for_selector("#message >> text=Their corrections")
    save(second)
    assert [edit["label"] for edit in json.loads(saved.read_text())["edits"]] == ["S", "V"]
    assert json.loads(saved.read_text())["revision"] == 2
    assert len(json.loads((study / "corrections/earlier/ecg0/0001.json").read_text())["edits"]) == 1

    first.click("[aria-label='Remove this correction']")
    settle(first)
    first.click("#save")
    first.click("text=Load theirs and keep mine")
    first.wait_for_selector("#message >> text=Their corrections")
    save(first)
    assert [edit["label"] for edit in json.loads(saved.read_text())["edits"]] == ["V"]


def test_a_study_that_has_not_run_and_a_scan(browser, tmp_path):
    ecg = simulate_resting_ecg()
    write_simulated(ecg, tmp_path / "one")
    write_config(
        tmp_path, config="studies: {a: {kind: holter}}", records=f"path,subject\none.hea,{MARKUP}\n"
    )
    (tmp_path / "my scan.jpg").write_bytes(scanned(draw_sheet(ecg.signal_mv, ecg.fs_hz), 200))
    with review_server(tmp_path) as address:
        page = opened(browser, address, "one")
        assert page.inner_text("#title") == f"one, of {MARKUP}"
        assert shown_ms(page) == pytest.approx(100, abs=12)
        page.click("#open-digitize")
        page.set_input_files("#scan", tmp_path / "my scan.jpg")
        page.wait_for_selector("#scan-picture[src]")
        page.click("#scan-run")
        page.wait_for_selector("#scan-message >> text=Wrote digitized/my_scan.hea", timeout=90_000)
    assert len(open_recording(tmp_path / "digitized/my_scan").leads) == 12


PRE_AF = """\
studies:
  pre_af: {kind: pre_af, windows: config/windows.csv, min_beats: 20, window_order: [far, mid, near]}
"""
WINDOWS = """\
record,window,start_s,end_s,episode
early,far,5,45,one
late,near,5,45,one
late,mid,50,55,one
late,near,60,100,two
"""


def measure_pre_af(folder):
    """Run the jobs up to the features, and none of the slow figures."""
    shutil.rmtree(folder / "results", ignore_errors=True)
    with chdir(folder):
        for rule in ("select_windows", "aggregate"):
            plan = Plan(read_folder(Path(), {}))
            for job in plan.jobs_behind([plan.job(rule, "pre_af")]):
                worker.run(job)
    features = result(folder, "features").query("method == 'pca'")
    return features.set_index(["episode", "window"])["p_duration_mean_ms"]


def test_the_limits_of_an_average_p_wave_are_moved_saved_and_reset(browser, tmp_path):
    write_record(tmp_path / "early", 50)
    write_record(tmp_path / "late", 105, seed=1, p_lengthening_ms=15)
    records = "path,subject\nearly.hea,person\nlate.hea,person\n"
    write_config(tmp_path, config=PRE_AF, records=records, windows=WINDOWS)

    def saved(record):
        return json.loads((tmp_path / f"corrections/{record}.json").read_text())["edits"]

    def shown():
        settle(page)
        return [float(text.split()[0]) for text in page.locator(".duration").all_inner_texts()]

    with review_server(tmp_path) as address:
        page = opened(browser, address, "late")
        assert "has not run yet" in page.inner_text("#averages-notice")
        before = measure_pre_af(tmp_path)
        far_ms, near_ms = before["one", "far"], before["one", "near"]
        page.reload()
        assert shown() == pytest.approx([far_ms, near_ms], abs=0.06)
        assert page.inner_text("#averages-notice") == ""
        assert "Excluded. Too few" in page.inner_text("#average-columns li >> nth=1")

        page.select_option("#episode", "pre_af: two")
        assert shown() == pytest.approx([before["two", "near"]], abs=0.06)
        page.select_option("#episode", "pre_af: one")
        settle(page)
        onset, offset = (page.locator(".limit.handle").nth(side) for side in (0, 1))
        drag(page, offset, (offset.bounding_box()["x"] - onset.bounding_box()["x"]) / 4)
        dragged_ms = shown()[1]
        assert dragged_ms == pytest.approx(1.25 * near_ms, abs=1.5)
        for _ in range(3):
            page.keyboard.press("ArrowLeft")
        assert shown() == pytest.approx([far_ms, dragged_ms - 3], abs=0.11)
        press(page, "Control+z")
        placed_ms = shown()[1]
        assert placed_ms == pytest.approx(dragged_ms - 2, abs=0.11)

        page.click("text=Save, and edit in early")
        page.wait_for_selector("#title:has-text('early')")
        assert shown() == pytest.approx([far_ms, placed_ms], abs=0.06)
        assert "corrections changed: late" in page.inner_text("#averages-notice")
        (edit,) = saved("late")
        assert (edit["action"], edit["study"], edit["start_s"]) == ("average_limits", "pre_af", 5)
        assert edit["p_offset_ms"] - edit["p_onset_ms"] == pytest.approx(placed_ms, abs=0.06)

        after = measure_pre_af(tmp_path)
        page.click("text=Edit in late")
        page.wait_for_selector("#title:has-text('late')")
        assert shown()[1] == placed_ms and page.inner_text("#averages-notice") == ""
        assert after["one", "near"] == pytest.approx(placed_ms, abs=0.06)
        assert after["two", "near"] == before["two", "near"]
        page.click("text=Reset")
        assert shown() == pytest.approx([far_ms, near_ms], abs=0.06)
        save(page)
        assert saved("late") == [] and not page.errors


def status_of(url, method="GET", **headers):
    request = urllib.request.Request(
        url, b"{}" if method == "POST" else None, headers, method=method
    )
    try:
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).status
    except urllib.error.HTTPError as error:
        return error.code


def test_the_guards(address):
    base, token = address.split("/?token=")
    assert urlparse(base).hostname == "127.0.0.1"
    routes = [
        "/",
        "/static/plotly.js",
        "/api/queue",
        "/api/record?record=ecg0",
        "/docs",
        "/openapi.json",
    ]
    posts = ["/api/page", "/api/averages", "/api/save", "/api/scan", "/api/digitize"]
    key = {"Authorization": f"Bearer {token}"}
    for route in routes + posts:
        method = "POST" if route in posts else "GET"
        assert status_of(base + route, method) == 401
        assert status_of(base + route, method, Authorization="Bearer é" + token[1:]) == 401
        assert status_of(base + route, method, **key, Host="example.org") == 403
        assert status_of(base + route, method, **key, Origin="http://127.0.0.1:1") == 403
    assert status_of(f"{base}/api/queue", **key) == status_of(address, Host="localhost:9") == 200
    for route in ("/static/..%2Froutes.py", "/static/../routes.py", "/config/records.csv"):
        assert status_of(base + route, **key) == 404
    assert status_of(f"{base}/api/record?record=../data/ecg0", **key) == 400
    assert status_of(f"{base}/api/digitize?name=../out", "POST", **key) == 400


def test_the_page_shows_the_tested_delineator_and_its_marks_count_globally(browser, study):
    config = study / "config/config.yaml"
    config.write_text(config.read_text().replace("adjust_for", "delineators: wavelet, adjust_for"))
    with review_server(study) as address:
        page = opened(browser, address, "ecg2")
        assert page.input_value("#delineator") == "wavelet"
        page.check("#every-beat")
        drag(page, page.locator(".handle[title='P onset']").nth(1), -40 * PX_PER_MS)
        expected_ms = shown_ms(page)
        save(page)
    run_jobs(study, "--study", "all")
    row = result(study, "features", "all").query("record == 'ecg2' and lead == 'II'").iloc[0]
    assert row["p_duration_ms"] == pytest.approx(expected_ms, abs=0.1)
    assert row["p_duration_global_ms"] > expected_ms - 10
