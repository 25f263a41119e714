import json

import numpy as np
import pytest

from edgelex import Dictionary, InputError
from edgelex_tools import find_discords, learn_dictionary, train
from edgelex_tools.training.model import untrained_model
from reference.join import join


def wave(count, seed, faults=()):
    time = np.arange(count)
    series = np.sin(2 * np.pi * time / 50) + np.random.default_rng(seed).normal(0, 0.03, count)
    for at in faults:
        series[at : at + 10] += 3 * (-1) ** time[:10]
    return series


def test_a_certified_discord_is_the_exact_joins():
    normal, stream = wave(3000, 1), wave(2000, 2, [1200])
    found = find_discords(stream, learn_dictionary(normal, 50, max_error=1), count=4)
    assert found.exact
    assert found.lead > found.max_error
    assert abs(np.nanargmax(join(stream, [normal], 50)) + 1 - found.discords[0].end) < 50
    assert np.diff(sorted(one.start for one in found.discords)).min() >= 50


def test_a_close_second_or_an_unknown_error_gets_no_certificate():
    normal = wave(3000, 1)
    dictionary = learn_dictionary(normal, 50, max_error=1)
    assert not find_discords(wave(2000, 2, [500, 1200]), dictionary, count=1).exact
    assert not find_discords(wave(2000, 2, [1200]), Dictionary([normal[:200]], 50)).exact
    with pytest.raises(InputError, match="No window"):
        find_discords(normal[:49], dictionary)


def test_the_command_counts_samples_from_the_files_start(edgelex, tmp_path):
    model, path = tmp_path / "m.elx", tmp_path / "stream.npy"
    train(wave(4000, 1), window=50, max_error=1).save(model)
    np.save(path, wave(3000, 2, [2200]))
    found = json.loads(edgelex("discords", path, "--model", model, "--from", 1000, "--json").stdout)
    assert found["exact"]
    assert found["discords"][0]["start"] < 2210
    assert found["discords"][0]["end"] > 2200
    assert "Exact" in edgelex("discords", path, "--model", model).stdout
    untrained_model("ecg", 360).save(model)
    assert "no dictionary" in edgelex("discords", path, "--model", model, status=2).stderr


def test_with_no_model_the_recording_is_its_own_normal(edgelex, tmp_path):
    path, stream = tmp_path / "stream.npy", wave(1500, 2, [1200])
    stream[300:305] = np.nan
    np.save(path, stream)
    found = json.loads(edgelex("discords", path, "--from", 100, "--json").stdout)
    first = found["discords"][0]
    window = first["end"] - first["start"]
    assert first["start"] < 1210 and first["end"] > 1200 and found["exact"]
    rest = [stream[100:300], stream[305 : first["start"]], stream[first["end"] :]]
    assert first["score"] == pytest.approx(join(stream, rest, window)[first["end"] - 1], abs=0.02)
    assert "--window of at least 4" in edgelex("discords", path, "--window", 900, status=2).stderr
    np.save(path, np.random.default_rng(0).normal(size=1500))
    assert "Give the --window" in edgelex("discords", path, status=2).stderr
