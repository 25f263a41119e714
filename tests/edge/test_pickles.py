"""A pickle names its class by module, so those of the first release pin two module paths."""

import pickle
from pathlib import Path

import pytest

from edgelex import Dictionary, Model

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.mark.parametrize(
    ("kind", "pickled", "packed"),
    [
        (Model, "model-v1.pickle", "models/ppg-v1.elx"),
        (Dictionary, "dictionary-v1.pickle", "dictionary-v1.dict"),
    ],
)
def test_a_pickle_of_the_first_release_loads(kind, pickled, packed):
    loaded = pickle.loads((SAMPLES / "pickles" / pickled).read_bytes())
    assert type(loaded) is kind
    assert loaded.to_bytes() == (SAMPLES / packed).read_bytes()
