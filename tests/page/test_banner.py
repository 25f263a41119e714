"""What the page says and sounds for each state of a ward, and who may acknowledge."""

import contextlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from browser_rig import DESKTOP, MARKUP, PHONE, opened, shoot
from playwright.sync_api import expect
from ward_rig import Ward

NAMES = [f"Bed {number}" for number in range(1, 9)]
TOKEN = "correct-horse-battery"
NOTE_SOUNDS = """() => {
    window.notes = [];
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) {
        notes.push(this.frequency.value);
        start.call(this, at);
    };
}"""


@pytest.fixture
def ward():
    with contextlib.closing(Ward(NAMES)) as ward:
        yield ward


def until(page, condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        page.wait_for_timeout(50)
    return result


def acknowledge(page, ward, press):
    """The page ignores a press just after the alarms have moved, so it is repeated."""
    return until(page, lambda: ward.acknowledged() or (press(), page.wait_for_timeout(300))[1])


@pytest.mark.parametrize(("viewport", "scheme"), [(DESKTOP, "light"), (PHONE, "dark")], ids="ab")
def test_the_worst_comes_first_and_an_ended_alarm_waits(browser, ward, viewport, scheme):
    ward.begin("Bed 2", "frequent_ectopy")
    ward.begin("Bed 3", "ventricular_tachycardia")
    ward.end("Bed 3", "ventricular_tachycardia")
    ward.begin("Bed 5", "bradycardia")
    ward.begin("Bed 7", "asystole")
    ward.feeds["Bed 4"].last_sample_s = time.monotonic() - 2220
    ward.feeds["Bed 6"].signal = "noisy"
    ward.feeds["Bed 8"].phase = "learning"
    with opened(browser, ward.url, viewport, scheme) as page:
        banner, headline = page.locator("#state"), page.get_by_role("alert").first
        expect(page.locator(".source h2")).to_have_text([f"Bed {n}" for n in "73542681"])
        expect(page.locator("#sources")).to_contain_text("No sample for 37 min.")
        expect(headline).to_have_text("!!!High Asystole Bed 7")
        expect(banner).to_have_css("background-color", "rgb(200, 30, 43)")
        expect(banner).to_contain_text("1 ended alarm to acknowledge")
        shoot(page, f"ward-{scheme}")
        assert banner.evaluate("node => node.getAnimations().length") == 1
        page.emulate_media(reduced_motion="reduce")
        assert banner.evaluate("node => node.getAnimations().length") == 0

        [alarm] = acknowledge(page, ward, lambda: page.locator("#acknowledge").press("Enter"))
        assert (alarm.condition, alarm.acknowledged_from) == ("asystole", "page at 127.0.0.1")
        expect(banner).to_contain_text("from page at 127.0.0.1")
        expect(banner).to_have_attribute("data-tone", "high")
        expect(banner).to_be_focused()

        ward.end("Bed 7", "asystole")
        expect(headline).to_have_text("!!Medium Bradycardia Bed 5")
        row = page.get_by_role("button", name="Acknowledge Ventricular tachycardia, Bed 3")
        [alarm] = acknowledge(page, ward, lambda: row.evaluate_all("all => all[0]?.click()"))
        assert alarm.condition == "ventricular_tachycardia"
        expect(page.locator(".source h2").first).to_have_text("Bed 5")


def test_it_is_green_only_while_every_signal_is_judged(browser, ward):
    feed = ward.feeds["Bed 8"]
    with opened(browser, ward.url) as page:
        banner = page.locator("#state")
        page.get_by_role("link", name="Bed 1").click()
        for field, value, words in [
            ("signal", "noisy", "Too noisy to judge"),
            ("phase", "learning", "Learning what is normal"),
            ("phase", "ended", "Feed ended"),
            ("rate_bpm", None, "No steady beat found"),
            ("last_sample_s", time.monotonic() - 9, "Feed stopped"),
        ]:
            expect(banner).to_have_attribute("data-tone", "good")
            was = getattr(feed, field)
            setattr(feed, field, value)
            expect(banner).to_contain_text(f"{words} Bed 8")
            assert banner.get_attribute("data-tone") != "good"
            setattr(feed, field, was)
        ward.begin("Bed 3", "pause")
        expect(banner).to_contain_text("Pause")
        ward.close()
        expect(banner).to_contain_text("Monitor not answering")
        expect(banner).to_contain_text("The last alarm known: Pause, Bed 3")
        page.get_by_role("button", name="Acknowledge Pause").click()
        expect(banner).to_contain_text("Not acknowledged")
        shoot(page, "lost")


def test_sound_waits_to_be_asked_and_a_new_high_alarm_breaks_a_silence(browser, ward):
    with opened(browser, ward.url) as page:
        page.evaluate(NOTE_SOUNDS)
        headline, silence = page.get_by_role("alert").first, page.locator("#silence")

        def heard():
            return page.evaluate("notes.splice(0)")

        ward.begin("Bed 1", "poor_signal")
        expect(headline).to_contain_text("Poor signal")
        assert heard() == []
        page.get_by_role("button", name="Turn on").click()
        low = until(page, heard)
        ward.begin("Bed 2", "pause")
        medium = until(page, heard)

        silence.click()
        expect(silence).to_contain_text("Silenced, 1:5")
        assert {feed.board.silenced_from for feed in ward.feeds.values()} == {"page at 127.0.0.1"}
        heard()
        ward.begin("Bed 3", "bradycardia")
        expect(headline).to_contain_text("Bradycardia")
        assert heard() == []
        ward.begin("Bed 4", "asystole")
        high = until(page, heard)
        expect(silence).to_have_text("Silence 2 min")
        assert len(low) < len(medium) < len(high) and low[0] < medium[0] < high[0]


def test_every_channel_of_a_patient_is_drawn_and_its_name_stays_text(browser):
    channels = ("II", "V", "PLETH", "ABP", "RESP <img src=x>")
    with contextlib.closing(Ward([MARKUP], channels=channels)) as ward:
        ward.feeds[MARKUP].channels = channels[::-1]
        ward.begin(MARKUP, "poor_signal")
        with opened(browser, ward.url) as page:
            expect(page.locator("#waves canvas")).to_have_count(5)
            expect(page.locator("#state")).to_contain_text("In RESP <img src=x>.")


def test_an_open_page_holds_no_more_after_many_polls_and_visits(browser, ward):
    churn = """async () => {
        for (let i = 0; i < 20; i++) {
            history.replaceState(null, "", i % 2 ? "#" : linkTo("Bed 2"));
            showChosen();
            await Promise.all([pollFeeds(), pollFeeds(), feed?.pollWave()]);
        }
        await pollFeeds();
    }"""
    ward.begin("Bed 2", "pause")
    with opened(browser, ward.url) as page:
        tools, held = page.context.new_cdp_session(page), []
        for _ in range(2):
            page.evaluate(churn)
            page.evaluate("new Promise(requestAnimationFrame)")
            tools.send("HeapProfiler.collectGarbage")
            held.append(tools.send("Memory.getDOMCounters"))
        # A poll may have replaced the cards since the collection. A leak would hold 10 visits.
        assert held[1]["nodes"] < held[0]["nodes"] + 500
        assert held[1]["jsEventListeners"] < held[0]["jsEventListeners"] + 10


class _OtherSite(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<iframe name=away></iframe><form method=post target=away><input>")

    def log_message(self, *_):
        pass


@pytest.mark.parametrize("token", [None, TOKEN])
def test_another_site_acknowledges_nothing(browser, token):
    """It is on the same host, so the browser sends it the page's cookie."""
    attempts = """async ([url, body]) => {
        const json = { "Content-Type": "application/json" };
        for (const options of [{ mode: "no-cors" }, { mode: "no-cors", headers: json }, { headers: json }]) {
            await fetch(url, { method: "POST", body, credentials: "include", ...options }).catch(() => {});
        }
        const [form, input, frame] = ["form", "input", "iframe"].map(tag => document.querySelector(tag));
        Object.assign(form, { action: url, enctype: "text/plain" });
        Object.assign(input, { name: body.slice(0, -1) + ',"x":"', value: '"}' });
        await new Promise(resolve => { frame.onload = resolve; form.submit(); });
    }"""  # noqa: E501
    with (
        contextlib.closing(Ward(["Bed 1"], token)) as ward,
        ThreadingHTTPServer(("127.0.0.1", 0), _OtherSite) as site,
        contextlib.closing(browser.new_context()) as context,
    ):
        threading.Thread(target=site.serve_forever, args=[0.05], daemon=True).start()
        body = json.dumps(
            {"feed": "Bed 1", "id": ward.begin("Bed 1", "asystole").id, "seconds": 60}
        )
        own, other = context.new_page(), context.new_page()
        own.goto(f"{ward.url}?token={TOKEN}")
        other.goto(f"http://127.0.0.1:{site.server_address[1]}/")
        for route in ("acknowledge", "silence"):
            other.evaluate(attempts, [f"{ward.url}page/{route}", body])
        site.shutdown()
        assert ward.acknowledged() == [] and ward.feeds["Bed 1"].board.silenced_until is None
        own.get_by_role("button", name="Acknowledge").click()
        assert len(until(own, ward.acknowledged)) == 1


def test_only_a_sensors_alarm_can_be_called_normal_and_only_once_confirmed(browser, ward):
    asked = []
    for feed in ward.feeds.values():
        feed.call_normal = lambda stretches, origin: asked.append(origin) or "0123abcd"
    ward.begin("Bed 1", "frequent_ectopy")
    with opened(browser, ward.url, DESKTOP, "light") as page:
        button = page.get_by_role("button", name="This is normal")
        expect(page.locator("#acknowledge")).to_be_visible()
        expect(button).to_be_hidden()
        ward.begin("Bed 2", "abnormal")
        page.evaluate("() => { window.asks = []; window.confirm = (text) => asks.push(text) > 1; }")
        until(page, lambda: asked or (button.click(), page.wait_for_timeout(300))[1])
        asks = page.evaluate("asks")
        assert len(asks) > len(asked)
        assert "Bed 2" in asks[0]
        assert asked[0] == "page at 127.0.0.1"
