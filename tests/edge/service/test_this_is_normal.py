"""The page's word on an alarm becomes a model in the usual slots, and a rollback undoes it."""

import json
import urllib.error
import urllib.request

import numpy as np
from alarm_rig import changes
from monitor_rig import as_lines, wait_until

from edgelex_tools import train


def post(monitor, body):
    request = urllib.request.Request(
        f"http://127.0.0.1:{monitor.web_port}/page/normal",
        json.dumps(body).encode(),
        {"Content-Type": "application/json"},
    )
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return reply.status, json.load(reply)
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()


def test_an_alarm_called_normal_clears_and_is_back_after_a_rollback(start, edgelex, tmp_path):
    rng = np.random.default_rng(0)
    train(rng.normal(0, 1, 2000), rate_hz=10, budget_bytes=4000).save(tmp_path / "tank.elx")
    options = "--model", tmp_path / "tank.elx", "--rate", 10, "--state", tmp_path, "--json"
    monitor = start("-", *options, "--web", 0, "--listen", 0)
    address = monitor.expect(r"pushes on (\S+)\.\n")
    monitor.send(as_lines(np.r_[rng.normal(0, 1, 300), rng.normal(12, 1, 1500)]))
    monitor.await_samples(1800)
    (feed,) = json.loads(monitor.get("/page/feeds")[1])
    (alarm,) = feed["alarms"]
    assert alarm["may_be_normal"]
    assert post(monitor, {"feed": feed["name"], "id": "other"})[0] == 404
    assert post(monitor, {"feed": feed["name"], "id": 5})[0] == 400

    status, reply = post(monitor, {"feed": feed["name"], "id": alarm["id"]})
    assert status == 200, reply
    monitor.expect("called an alarm normal")
    monitor.expect(f"the model {reply['model']} is now running")
    monitor.send(as_lines(rng.normal(12, 1, 1000)))
    monitor.await_samples(2800)
    wait_until(lambda: changes(monitor.events, "abnormal") == ["+abnormal", "-abnormal"])

    edgelex("rollback", address)
    monitor.send(as_lines(rng.normal(12, 1, 300)))
    wait_until(lambda: changes(monitor.events, "abnormal")[2:] == ["+abnormal"])
