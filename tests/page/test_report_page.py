"""The report as a browser draws it."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from browser_rig import DESKTOP, MARKUP, PHONE, opened, shoot
from playwright.sync_api import expect

from edgelex.text.wording import duration
from edgelex_tools.series.simulation import simulate_ecg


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
        expect(page.locator(".verdict")).to_contain_text("Pause, No signal. 5")
        expect(page.locator(".strips canvas")).to_have_count(2)
        expect(page.locator(".tiles")).to_contain_text(re.compile(r"beats2\.[678] sat 0:02:[34]"))
        dictionary = page.locator("section", has=page.get_by_role("heading", name="Dictionary"))
        shares = re.findall(r"([\d.]+)%", dictionary.inner_text())
        assert sum(map(float, shares)) == pytest.approx(100, abs=4)
        shoot(page, f"report-{source}")


def test_a_machine_s_log_keeps_the_file_s_clock_in_any_zone(browser, edgelex, tmp_path):
    watts = 40 + 30 * np.sin(np.arange(3000) / 8) + np.random.default_rng(0).normal(0, 1, 3000)
    watts[2400:2437] += 100
    start = datetime(2025, 3, 1, 8)
    rows = [f"{start + timedelta(minutes=i)},{value:.1f}\n" for i, value in enumerate(watts)]
    (tmp_path / "fridge.csv").write_text("".join(["time,power (W)\n", *rows]))
    limits = "--limit", "power.above=90", "--disable", "abnormal"
    edgelex("report", tmp_path / "fridge.csv", *limits, "-o", tmp_path / "r.html")
    with opened(browser, (tmp_path / "r.html").as_uri(), timezone_id="Asia/Tokyo") as page:
        header = page.locator("header")
        expect(header).to_contain_text("1 Mar 2025, 08:00:00 to 3 Mar 2025, 10:00:00: 2 d 2 h.")
        expect(header).to_contain_text("Limits: power.above = 90. Switched off: abnormal.")
        expect(page.locator(".verdict")).to_contain_text("1 alarm, of high priority")
        expect(page.locator("tbody").last).to_contain_text("Above its limit3 Mar 00:0037 min")
        shoot(page, "report-machine")
        lengths_s = [0, *(1.37**power for power in range(-25, 60))]
        assert page.evaluate("all => all.map(duration)", lengths_s) == [*map(duration, lengths_s)]
