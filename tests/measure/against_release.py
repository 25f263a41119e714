"""The whole monitor's speed beside an earlier commit's. Each trains its own default model.

EDGELEX_DATA=... python tests/measure/against_release.py [COMMIT]
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from edgelex_tools.console import print_table

ROOT = Path(__file__).parents[2]
ROUNDS = 3
JOB = """
import json, os, time
import numpy as np
from edgelex import Monitor
from edgelex_tools import read_recording, train

data = os.environ["EDGELEX_DATA"]
record = f"{data}/mitdb/119.hea"
learned, lead = read_recording(record, stop="5min"), read_recording(record, start="5min").samples
known, shaking = np.array_split(np.load(f"{data}/bearing/normal.npy"), 2)
jobs = {
    "ecg, trained": (train(learned, profile="ecg"), lead),
    "ecg, trained with labels": (train(learned, profile="ecg", normal_labels="atr"), lead),
    "generic, a bearing at 12 kHz": (train(known, profile="generic", rate_hz=12000), shaking),
}
best = dict.fromkeys(jobs, np.inf)
for _ in range(5):
    for name, (model, samples) in jobs.items():
        monitor, began = Monitor(model), time.process_time()
        for at in range(0, len(samples), 4096):
            monitor.update(samples[at : at + 4096])
        best[name] = min(best[name], 1e9 * (time.process_time() - began) / len(samples))
print(json.dumps(best))
"""


def nanoseconds(path):
    environment = os.environ | {"PYTHONPATH": path}
    return json.loads(subprocess.check_output([sys.executable, "-c", JOB], env=environment))


def main():
    commit = sys.argv[1] if len(sys.argv) > 1 else "c318c7b"
    with tempfile.TemporaryDirectory() as folder:
        tree = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "x"], input=tree, cwd=folder, check=True)
        build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, check=True, capture_output=True)
        earlier = os.pathsep.join(
            f"{folder}/{part}" for part in ("edge", "tools", "firmware_bridge")
        )
        rounds = [(nanoseconds(earlier), nanoseconds("")) for _ in range(ROUNDS)]
    rows = []
    for name in rounds[0][0]:
        then, now = (min(pair[side][name] for pair in rounds) for side in (0, 1))
        rows.append((name, f"{then:,.0f}", f"{now:,.0f}", f"{then / now:.2f}"))
    print_table(("job", f"ns a sample at {commit}", "now", "times as fast"), rows)


if __name__ == "__main__":
    main()
