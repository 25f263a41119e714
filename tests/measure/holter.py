"""The report's figures beside those of the cardiologists' labels, on MIT-BIH.

EDGELEX_DATA=... python tests/measure/holter.py [RECORD...]
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import wfdb

from edgelex_tools.readers import open_recording
from edgelex_tools.report.of_file import report_recording

sys.path.insert(0, str(Path(__file__).parents[1]))
from reference.holter import variability_ms

BEATS, NORMAL, VENTRICULAR = "NLRejAaJSVEF/fQ", "NLR", "VE"
FIGURES = ("mean_bpm", "ventricular_%", "longest_s", "sdnn_ms", "rmssd_ms")


def labelled(header):
    """None for a paced record. Variability is of sinus rhythm alone."""
    labels = wfdb.rdann(str(header.with_suffix("")), "atr")
    times_s, symbols = labels.sample / labels.fs, np.array(labels.symbol)
    if "/" in symbols:
        return None
    changes = [(t, note) for t, note in zip(times_s, labels.aux_note, strict=True) if "(" in note]
    ends = [t for t, _ in changes[1:]] + [np.inf]
    breaks = [(t, end) for (t, note), end in zip(changes, ends, strict=True) if "(AF" in note]
    flutters = list(zip(times_s[symbols == "["], times_s[symbols == "]"], strict=True))
    is_beat = np.isin(symbols, list(BEATS))
    times_s, symbols = times_s[is_beat], symbols[is_beat]
    intervals = np.diff(times_s)
    for start, end in flutters:
        intervals[(times_s[1:] > start) & (times_s[:-1] < end)] = np.nan
    with warnings.catch_warnings(action="ignore"):  # A record may have no sinus rhythm.
        spread = variability_ms(times_s, np.isin(symbols, list(NORMAL)), breaks + flutters)
    burden = 100 * np.isin(symbols, list(VENTRICULAR)).mean()
    return 60 / np.nanmean(intervals), burden, np.nanmax(intervals), *spread


def reported(header):
    stream = open_recording(header)
    _, [part] = report_recording(stream, None, profile=None, columns_chosen=False, notify=len)
    rhythm, labels = part["rhythm"], part["labels"]
    burden = 100 * labels["abnormal"] / (labels.total() - labels["unknown"])
    longest_s = rhythm["longest_interval"][0] / part["rate_hz"]
    return rhythm["mean_bpm"], burden, longest_s, rhythm["sdnn_ms"], rhythm["rmssd_ms"]


if __name__ == "__main__":
    errors = []
    print("record", *(f"{name:>16}" for name in FIGURES), "  (report / labels)")
    for header in sorted(Path(os.environ["EDGELEX_DATA"], "mitdb").glob("*.hea")):
        if header.stem in (sys.argv[1:] or [header.stem]) and (truth := labelled(header)):
            ours = np.array(reported(header), float)
            errors.append(np.abs(ours - truth))
            pairs = zip(ours, truth, strict=True)
            print(f"{header.stem:6}", *(f"{a:7.1f} /{b:7.1f}" for a, b in pairs))
    for name, summary in (("median", np.nanmedian), ("worst", np.nanmax)):
        print(f"{name:6}", *(f"{error:16.2f}" for error in summary(errors, axis=0)))
