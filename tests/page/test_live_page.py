"""The live page against a running monitor."""

import contextlib
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from browser_rig import DESKTOP, MARKUP, PHONE, opened, shoot
from playwright.sync_api import expect

from edgelex.store.reader import StoreReader
from edgelex_tools.demo.sensor import Sensor, sensor_lines
from edgelex_tools.series.simulation import simulate_ecg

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


@contextlib.contextmanager
def monitoring(sensors, *arguments):
    """The process and its page's address, once it has opened every port."""
    command = [sys.executable, "-m", "edgelex_tools", "monitor", *map(str, arguments)]
    command += ["--profile", "ecg", "--web", "127.0.0.1:0"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as monitor:
        try:
            said = ""
            while said.count("connected to") < len(sensors) or "Serving on" not in said:
                said += next(monitor.stderr)
            yield monitor, re.search(r"http://\S+", said)[0]
        finally:
            monitor.kill()
            for sensor in sensors:
                sensor.close()


def test_the_page_shows_a_lone_feed_and_says_when_it_stops(browser):
    lines = sensor_lines(simulate_ecg(600, faults=FAULTS).samples)
    sensor = Sensor(360, speed=60)
    arguments = sensor.address, "--name", MARKUP, "--rate", 360
    arguments += "--disable", "no_signal", "--disable", "pause"
    with monitoring([sensor], *arguments) as (monitor, url), opened(browser, url) as page:
        expect(page.locator("#state")).to_contain_text("No feed yet")
        expect(page.locator("h1")).to_have_text(MARKUP)
        sensor.play(lines[: 60 * 360])
        look_at_the_stopped_feed(page)
        sensor.speed = 4
        sensor.play(lines[60 * 360 :])
        expect(page.locator("#state")).to_have_attribute("data-tone", "good")
        expect(page.locator("#tiles")).to_contain_text(re.compile(r"7\d /min"))
        expect(page.locator("#trend .line")).to_have_attribute("d", re.compile("L.*L"))
        shoot(page, "lone")
        monitor.kill()
        expect(page.locator("#state")).to_contain_text("Monitor not answering")
        expect(page.locator("#state")).to_have_attribute("data-tone", "stopped")


def look_at_the_stopped_feed(page):
    expect(page.locator("#anomalies button")).to_have_count(len(FAULTS))
    expect(page.locator("#terms figure").nth(1)).to_be_visible()
    expect(page.locator("#state")).to_contain_text("Feed stopped")
    shoot(page, "stopped")
    drawn = page.locator("#waves canvas").evaluate(SOLID_COLOURS)
    for colour in page.evaluate(TERM_COLOURS)[:2]:
        assert ",".join(re.findall(r"\d+", colour)) in drawn
    page.locator("#anomalies button").first.click()
    expect(page.locator("#detail")).to_contain_text("The shape is unlike the normal ones.")
    expect(page.locator("#detail")).to_contain_text("nearest normal pattern")
    expect(page.locator("#detail canvas")).to_be_visible()
    shoot(page, "anomaly")
    page.get_by_role("button", name="Close").click()


@pytest.mark.parametrize(("viewport", "scheme"), [(DESKTOP, "light"), (PHONE, "dark")], ids="ab")
def test_one_of_eight_hearts_stops_while_another_is_on_show(browser, tmp_path, viewport, scheme):
    rate_hz, names = 125, [*(f"Bed {number}" for number in range(1, 8)), MARKUP]
    sensors = [Sensor(rate_hz, speed=8) for _ in names]
    hearts = [sensor_lines(simulate_ecg(900, rate_hz, seed=seed).samples) for seed in range(2)]
    tables = [
        f"[[source]]\nname = {json.dumps(name)}\naddress = {json.dumps(sensor.address)}\n"
        for name, sensor in zip(names, sensors, strict=True)
    ]
    (tmp_path / "ward.toml").write_text("".join(tables))
    arguments = "--config", tmp_path / "ward.toml", "--rate", rate_hz, "--store", tmp_path / "e.db"
    with (
        monitoring(sensors, *arguments) as (monitor, url),
        opened(browser, url, viewport, scheme) as page,
    ):
        banner, cards = page.locator("#state"), page.locator(".source")
        expect(cards).to_have_count(8)
        for sensor in sensors[:-1]:
            sensor.play(hearts[0])
        cards.filter(has_text="Bed 2").click()
        expect(page.locator("h1")).to_have_text("Bed 2")
        still = sensor_lines(np.random.default_rng(0).normal(0, 0.012, 30 * rate_hz))
        sensors[-1].play([*hearts[1][: 20 * rate_hz], *still, *hearts[1]])
        expect(page.get_by_role("alert").first).to_contain_text(f"High Asystole {MARKUP}")
        expect(banner).to_be_in_viewport()
        expect(page.locator("#tiles")).to_contain_text("State of Bed 2No alarm")
        shoot(page, f"unselected-{scheme}")

        page.get_by_role("link", name="All sources").click()
        expect(cards.first).to_contain_text(MARKUP)
        expect(banner).to_contain_text("Asystole, ended")
        expect(cards.last).to_contain_text(re.compile(r"No alarm.*7\d /min"))
        shoot(page, f"ended-{scheme}")
        cards.first.click()
        page.locator("#log button", has_text="Asystole").click()
        expect(page.locator("#detail canvas")).to_be_visible()
        shoot(page, f"strip-{scheme}")
        page.keyboard.press("Escape")

        page.wait_for_timeout(1000)  # A click just after the alarms have moved is ignored.
        banner.get_by_role("button", name="Acknowledge").click()
        expect(banner).to_contain_text("All 8 sources are being monitored")
        monitor.terminate()
        monitor.wait()
    with StoreReader(tmp_path / "e.db") as store:
        [alarm] = [alarm for alarm in store.alarms() if alarm.condition == "asystole"]
    assert (alarm.source, alarm.acknowledged_from) == (MARKUP, "page at 127.0.0.1")
