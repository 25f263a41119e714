"""The jobs of `edgelex bench`. Each is a module with `run(bench) -> Iterator[Figure]`."""

JOBS = {
    "scorer": "the dictionary scorer: window 100, 64 elements of 150 samples, one thread",
    "scaling": "the scorer's cost against the stream's length and the dictionary's size",
    "self_join": "the self-join: window 100, one thread",
    "monitor": "the whole monitor with default models, one thread",
    "training": "training on a long recording, on all cores",
    "start_up": "starting the command and importing the library",
}
