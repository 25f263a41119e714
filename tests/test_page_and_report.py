"""The live page against a running monitor, and the report, in headless Chromium.

With EDGELEX_SHOTS set to a folder, screenshots are left there.
"""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from edgelex.web.pictures import nearest_normal
from edgelex_tools.demo.sensor import Sensor, sensor_lines
from edgelex_tools.report.tally import Tally
from edgelex_tools.series.simulation import simulate_ecg

MARKUP = "<img src=x onerror=alert(1)>\"'=<script>"
DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 390, "height": 844}
FAULTS = {31: "ventricular beat", 44: "pause", 56: "ventricular beat"}
SOLID_COLOURS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const colours = new Set();
    for (let i = 0; i < data.length; i += 4) {
        if (data[i + 3] === 255) colours.add(data.slice(i, i + 3).join());
    }
    return [...colours];
}"""
TERM_COLOURS = """() =>
    [...document.querySelectorAll("#terms figure")].map(term => getComputedStyle(term).color)"""

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser(require_tool):
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require_tool("chromium"), args=quiet)


@contextlib.contextmanager
def opened(browser, url, viewport, scheme):
    """A page that must raise no error, load nothing from elsewhere and fit its window."""
    page = browser.new_page(viewport=viewport, color_scheme=scheme)
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: problems.append(dialog.message))
    page.on("console", lambda line: "Policy" in line.text and problems.append(line.text))
    page.on("request", lambda sent: sent.url.startswith(url) or problems.append(sent.url))
    page.goto(url)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
    assert page.locator("img").count() == 0
    assert problems == []
    page.close()


def shoot(page, name):
    if folder := os.environ.get("EDGELEX_SHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


@pytest.mark.parametrize(
    ("viewport", "scheme", "name"), [(DESKTOP, "light", MARKUP), (PHONE, "dark", "bed 4")], ids="ab"
)
def test_the_page_shows_the_feed_and_says_when_it_stops(browser, viewport, scheme, name):
    lines = sensor_lines(simulate_ecg(600, faults=FAULTS).samples)
    sensor = Sensor(360, speed=1)
    command = [sys.executable, "-m", "edgelex_tools", "monitor", sensor.address, "--name", name]
    command += ["--profile", "ecg", "--rate", "360", "--web", "127.0.0.1:0"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with contextlib.closing(sensor), subprocess.Popen(command, **pipes) as monitor:
        try:
            said = ""
            while not ("connected to" in said and "Serving on" in said):
                said += next(monitor.stderr)
            with opened(browser, re.search(r"http://\S+", said)[0], viewport, scheme) as page:
                expect(page.locator("#state")).to_contain_text("No feed yet")
                expect(page.locator("h1")).to_have_text(name)
                sensor.speed = 60
                sensor.play(lines[: 60 * 360])
                look_at_the_stopped_feed(page, scheme)
                sensor.speed = 4
                sensor.play(lines[60 * 360 :])
                expect(page.locator("#state")).to_contain_text("Monitoring")
                expect(page.locator("#tiles")).to_contain_text(re.compile(r"7\da minute"))
                shoot(page, f"live-{scheme}")
                monitor.kill()
                expect(page.locator("#state")).to_contain_text("Monitor not answering")
        finally:
            monitor.kill()


def look_at_the_stopped_feed(page, scheme):
    expect(page.locator("#anomalies button")).to_have_count(len(FAULTS))
    expect(page.locator("#terms figure").nth(1)).to_be_visible()
    expect(page.locator("#state")).to_contain_text("Feed stopped")
    shoot(page, f"stopped-{scheme}")
    drawn = page.locator("#waves canvas").evaluate(SOLID_COLOURS)
    for colour in page.evaluate(TERM_COLOURS)[:2]:
        assert ",".join(re.findall(r"\d+", colour)) in drawn
    page.locator("#anomalies button").first.click()
    expect(page.locator("#detail")).to_contain_text("The shape is unlike the normal ones.")
    expect(page.locator("#detail")).to_contain_text("nearest normal pattern")
    expect(page.locator("#detail canvas")).to_be_visible()
    shoot(page, f"detail-{scheme}")
    page.get_by_role("button", name="Close").click()


@pytest.mark.parametrize(("viewport", "source"), [(DESKTOP, "recording"), (PHONE, "store")])
def test_the_report_sums_up_and_keeps_names_as_text(browser, edgelex, tmp_path, viewport, source):
    faults = {100: "ventricular beat", 130: "lead off", 160: "pause"}
    rows = "\n".join(f"{value:.3f}" for value in simulate_ecg(200, faults=faults).samples)
    channel, recording = "ECG</script><img/src=x>", tmp_path / f"{MARKUP}.csv"
    recording.write_text(f'"{channel}"\n{rows}\n')
    reading = ["--rate", 360, "--profile", "ecg"]
    if source == "store":
        edgelex("train", recording, *reading, "--to", "1min", "-o", tmp_path / "m.elx")
        edgelex("monitor", recording, "--model", tmp_path / "m.elx", "--store", tmp_path / "e.db")
    given = [tmp_path / "e.db"] if source == "store" else [recording, *reading]
    edgelex("report", *given, "-o", tmp_path / "r.html")
    with opened(browser, (tmp_path / "r.html").as_uri(), viewport, "light") as page:
        expect(page.locator("h1")).to_contain_text(MARKUP)
        expect(page.locator("header")).to_contain_text(channel)
        expect(page.locator(".details canvas")).to_have_count(2)
        expect(page.locator("main")).to_contain_text("Samples missing 2.5%")
        dictionary = page.locator("section", has=page.get_by_role("heading", name="Dictionary"))
        shares = re.findall(r"([\d.]+)%", dictionary.inner_text())
        assert sum(map(float, shares)) == pytest.approx(100, abs=4)
        shoot(page, f"report-{source}")


def test_the_nearest_normal_pattern_is_what_should_have_come():
    wave = np.sin(np.arange(2000) / 10)[:, None]
    frames, normal = 1e6 + wave[700:1000], wave.astype(np.float32)
    expected = frames[150:190].copy()
    frames[150:190] = 1e6
    normal[::170] = np.nan
    np.testing.assert_allclose(
        nearest_normal(frames, 150, 190, normal)[150:190], expected, atol=0.1, rtol=0
    )
    assert np.isnan(nearest_normal(frames, 150, 190, normal * np.nan)).all()


def test_the_timeline_loses_no_sample_among_thousands_of_terms():
    tally = Tally(1000, None)
    for i in range(3000):
        start = 1000 + 50 * i
        tally.add(
            {"type": "segment", "sample": start, "end": start + 50, "term": i if i % 2 else 0}
        )
    lanes = tally.finish(151_000)["term_lanes"]
    assert (lanes[0]["of"], lanes[0]["share"], lanes[-1]["of"]) == (0, 0.5, None)
    assert len(lanes) == 11 and sum(lane["share"] for lane in lanes) == pytest.approx(1)
