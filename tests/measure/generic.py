"""The figures of docs/generic.md: python tests/measure/generic.py beats|clean|speed [RECORD...]"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from edgelex import Monitor
from edgelex_tools import read_recording, train
from edgelex_tools.evaluation.anomalies import find_anomalies
from edgelex_tools.readers import Recording, read_annotations

TRAINED = 5 * 60 * 360
WITH_VENTRICULAR_BEATS = "106 108 109 114 116 118 119 124 201 203 205 208 215 223"


def trained_on(record):
    """A default model of the first lead's first five minutes, their path, and the rest."""
    path = Path(os.environ["EDGELEX_DATA"]) / "mitdb" / f"{record}.hea"
    first = read_recording(path, stop=TRAINED)
    model = train(first, profile="generic", normal_labels="atr")
    return model, path, read_recording(path, start=TRAINED)


def beats(records):
    print("record  ventricular  in a span %  normal  in a span %")
    pooled = np.zeros((2, 2), int)
    for record in records or WITH_VENTRICULAR_BEATS.split():
        model, path, rest = trained_on(record)
        flagged = np.zeros(TRAINED + len(rest), bool)
        for anomaly in find_anomalies(model, rest):
            flagged[anomaly.sample : anomaly.end] = True
        samples, symbols = map(np.array, read_annotations(path, "atr"))
        kinds = [np.isin(symbols, list(kind)) & (samples >= TRAINED) for kind in ("VE", "NLRej")]
        counts = np.array([(kind.sum(), flagged[samples[kind]].sum()) for kind in kinds])
        pooled += counts
        print_beats(record, counts)
    print_beats("all", pooled)


def print_beats(name, counts):
    print(
        f"{name:6}",
        *(f"{n:9,} {100 * inside / max(n, 1):12.1f}" for n, inside in counts),
        flush=True,
    )


def clean_signals(count, random):
    at = np.arange(count)
    noise = random.normal(size=count)
    phase = 2 * np.pi * at / 100
    yield "two harmonics in noise", np.sin(phase) + 0.4 * np.sin(2 * phase + 1) + 0.1 * noise
    yield "whole numbers", np.round(8 * np.sin(phase * 1.37) + 0.3 * noise)
    yield "white noise", noise
    yield "coloured noise", np.convolve(noise, 0.95 ** np.arange(200))[:count]
    starts = random.normal(120, 4, count // 100).cumsum()
    cycle = np.interp(at, starts, np.arange(len(starts))) % 1
    pulse = np.exp(-(((cycle - 0.3) / 0.02) ** 2)) + 0.3 * np.exp(-(((cycle - 0.6) / 0.06) ** 2))
    yield "pulses with 3% jitter", pulse + 0.02 * noise


def clean(_):
    rates = (None, 10, 100)
    print(f"{'alarms in an hour at 100 Hz, after training on 5 minutes':58}", *rates)
    for name, samples in clean_signals(390_000, np.random.default_rng(0)):
        normal, later = (Recording(part, 100.0) for part in np.split(samples, [30_000]))
        models = [train(normal, false_alarms_per_hour=rate) for rate in rates]
        print(f"{name:58}", *(len(find_anomalies(model, later)) for model in models), flush=True)


def speed(records):
    model, _, rest = trained_on(records[0] if records else "119")
    seconds = []
    for _ in range(3):
        monitor, started = Monitor(model), time.process_time()
        monitor.update(rest.samples)
        seconds.append(time.process_time() - started)
    print(
        f"{len(rest) / rest.rate_hz / min(seconds):,.0f} times real time; "
        f"{model.flash_bytes:,} bytes of flash, {model.ram_bytes:,} of RAM; "
        f"work {monitor.peak_work:,} of {model.max_work:,}"
    )


if __name__ == "__main__":
    {"beats": beats, "clean": clean, "speed": speed}[sys.argv[1]](sys.argv[2:])
