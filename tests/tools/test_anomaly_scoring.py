import numpy as np
import pytest

from edgelex.errors import InputError
from edgelex_tools import train
from edgelex_tools.evaluation import anomalies
from edgelex_tools.readers import Recording


def wave(count, bursts):
    samples = np.sin(np.arange(count) / 8) + np.random.default_rng(0).normal(0, 0.05, count)
    labels = np.zeros(count)
    for start in bursts:
        samples[start : start + 40] += np.random.default_rng(start).normal(0, 1, 40)
        labels[start : start + 40] = 1
    return samples, labels


@pytest.mark.parametrize(("suffix", "save"), [("txt", np.savetxt), ("npy", np.save)])
def test_an_archive_file_is_a_hit_only_where_its_name_puts_the_anomaly(tmp_path, suffix, save):
    results = []
    for label in ("4000_4040", "3000_3040"):
        path = tmp_path / f"001_UCR_Anomaly_wave_2000_{label}.{suffix}"
        save(path, wave(5000, [4000])[0])
        assert anomalies.is_ucr(path)
        results.append(anomalies.score_ucr(path))
    assert [result.hit for result in results] == [True, False]
    assert anomalies.totals(results) == {"files": 2, "hits": 1, "accuracy": 0.5}
    assert anomalies.table(results)[1][-1][-1] == "1 of 2 (50.0%)"


@pytest.mark.parametrize(
    ("peak", "hit"), [(899, False), (900, True), (1150, True), (1151, False), (None, False)]
)
def test_the_allowance_is_a_hundred_samples_each_side_and_silence_is_a_miss(peak, hit):
    assert anomalies.UcrResult("x", 1000, 1050, 1, peak, 2.0, ()).hit is hit


def test_the_archives_short_recordings_of_blood_pressure_are_all_located(data_dir):
    paths = sorted(data_dir.glob("ucr/*_Anomaly_InternalBleeding*"))
    assert paths
    assert [path.name for path in paths if not anomalies.score_ucr(path).hit] == []


def test_an_archive_file_shorter_than_its_name_is_refused(tmp_path):
    np.save(tmp_path / "cut_2000_4000_4040.npy", wave(3000, [])[0])
    with pytest.raises(InputError, match="does not fit"):
        anomalies.score_ucr(tmp_path / "cut_2000_4000_4040.npy")


def test_faults_alarms_and_samples_are_counted_by_overlap():
    abnormal = np.zeros(100, bool)
    abnormal[10:20] = abnormal[50:52] = abnormal[90:] = True
    result = anomalies.count_overlaps("x", abnormal, [(8, 12), (15, 25), (52, 60), (99, 104)])
    assert (result.faults, result.found, result.anomalies, result.false_alarms) == (3, 2, 4, 1)
    assert (result.abnormal_samples, result.flagged_samples) == (22, 23)
    total = anomalies.totals([result, result])
    assert (total["faults"], total["precision"], total["sample_recall"]) == (6, 0.75, 8 / 22)


def test_labelled_faults_are_kept_out_of_training_and_training_data_out_of_the_score():
    samples, labels = wave(7000, [1000, 4000, 6000])
    result = anomalies.score_labelled(Recording(samples), labels, train_samples=3000)
    assert (result.samples, result.faults, result.found, result.false_alarms) == (4000, 2, 2, 0)


def test_a_given_model_is_scored_on_the_whole_recording_wherever_it_starts():
    samples, labels = wave(5000, [300, 4000])
    model = train(wave(2000, [])[0])
    result = anomalies.score_labelled(Recording(samples, first_sample=777), labels, model=model)
    assert (result.samples, result.found, result.false_alarms) == (5000, 2, 0)


def test_labels_of_another_length_are_refused():
    with pytest.raises(InputError, match="one label a sample"):
        anomalies.score_labelled(Recording(np.zeros(10)), np.zeros(9))


def test_the_alarm_is_scored_as_it_was_heard_beside_a_range_rule():
    """One fault is within the signal's range. An unlabelled spike is outside it."""
    samples = np.sin(np.arange(6000) / 4) + np.random.default_rng(0).uniform(-0.02, 0.02, 6000)
    samples[:3000:500], samples[1:3000:500] = 1.03, -1.03
    labels = np.zeros(6000)
    samples[4000:4400], labels[4000:4400], samples[5500] = 0.01 * samples[4000:4400], 1, 9
    result = anomalies.score_labelled(Recording(samples, 1), labels, train_samples=3000)
    _, (ours, plain) = anomalies.alarm_table([result, result])
    assert plain == ["range rule", "2", "0", "-", "2", "1.38", "0.4"]
    assert ours[:3] + ours[4:6] == ["edgelex", "2", "2", "2", "1.38"]
    assert 0 < result.alarm["delays_samples"][0] < 150
