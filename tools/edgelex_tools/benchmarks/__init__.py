"""The jobs of `edgelex bench`. Each is a module with `run(bench) -> Iterator[Figure]`."""

JOBS = {
    "scorer": "the dictionary scorer: window 100, 9,600 learned samples, one thread",
    "scaling": "the scorer's cost against the stream's length and the dictionary's size",
    "self_join": "the self-join: window 100, one thread",
    "mdtw": "banded MDTW against 16 terms of 300 samples, band 30, one thread",
    "lexicon": "free-running BeatLex with 16 terms, one thread",
    "monitor": "the whole monitor with default models, one thread",
    "training": "training on a long recording, on all cores",
    "start_up": "starting the command and importing the library",
}
