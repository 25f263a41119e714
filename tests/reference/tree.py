"""The pattern tree as the paper has it, and with linear leaves."""

from collections import defaultdict
from itertools import pairwise
from types import SimpleNamespace

import numpy as np


def mackey_glass(count):
    """dx/dt = 0.2 x(t-17) / (1 + x(t-17)^10) - 0.1 x by Euler steps of 0.1, kept once a unit."""
    x = [1.2] * 171
    for _ in range(10 * count):
        x.append(x[-1] + 0.1 * (0.2 * x[-171] / (1 + x[-171] ** 10) - 0.1 * x[-1]))
    return np.array(x[171::10])


def contexts(changes, depth):
    """The patterns that the latest changes form, from the empty one to the longest."""
    bits = tuple(change > 0 for change in changes[-depth:])
    return [bits[len(bits) - length :] for length in range(min(len(bits), depth - 1) + 1)]


def paper_forecasts(samples, depth):
    followers = defaultdict(list)
    changes, forecasts = [], [np.nan]
    for last, sample in pairwise(samples):
        expected = 0.0
        for context in contexts(changes, depth):
            rises = [change for change in followers[context] if change > 0]
            falls = [change for change in followers[context] if change <= 0]
            if len(rises) != len(falls):
                expected = np.mean(max(rises, falls, key=len))
            followers[context].append(sample - last)
        forecasts.append(last + expected)
        changes.append(sample - last)
    return np.array(forecasts)


def linear_forecasts(samples, depth, order):
    """For under 1,024 samples with no outlier, where every mean covers the whole past."""
    nodes = defaultdict(
        lambda: SimpleNamespace(
            inputs=[], targets=[], said=[], weights=np.zeros(order), stale=0, trust=0
        )
    )
    changes, forecasts = [], [np.nan]
    for last, sample in pairwise(samples):
        inputs = np.array((changes[::-1] + [0.0] * order)[:order])
        limit = 2 * max(map(abs, changes), default=0.0)
        path = [nodes[context] for context in contexts(changes, depth)]
        change, mixed = sample - last, 0.0
        for node in path:
            own = np.clip(node.weights @ inputs, -limit, limit)
            node.said.append((own - mixed, change - mixed))
            mixed += node.trust * (own - mixed)
            node.inputs.append(inputs)
            node.targets.append(change)
            node.stale += 1
        due = [node for node in path if node.stale >= min(64, 0.123 * len(node.targets))]
        if due:
            fit(max(due, key=lambda node: node.stale), order)
        forecasts.append(last + mixed)
        changes.append(change)
    return np.array(forecasts)


def fit(node, order):
    inputs = np.array(node.inputs)
    gram = inputs.T @ inputs
    ridge = (1e-5 + 1 / len(inputs) ** 2) * np.trace(gram) / order
    if ridge:
        node.weights = np.linalg.solve(gram + ridge * np.eye(order), inputs.T @ node.targets)
    dissents, misses = np.transpose(node.said)
    node.trust = np.clip(dissents @ misses / (dissents @ dissents + 1e-300), 0, 1)
    node.stale = 0
