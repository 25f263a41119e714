"""The pattern HMM the slow way, and series drawn from a known one."""

import math
import struct
from itertools import combinations

import numpy as np


def best_line(values):
    """The slope and squared error of the least-squares line."""
    times = np.arange(len(values))
    slope, offset = np.polyfit(times, values, 1)
    return slope, float(np.sum((values - slope * times - offset) ** 2))


def bottom_up(series, max_error, line_cost=math.inf):
    """The boundaries left by always joining the neighbours that add the least error."""
    edges = [*range(0, len(series) - 1, 2), len(series)]

    def added(i):
        left, middle, right = edges[i - 1 : i + 2]
        error = best_line(series[left:right])[1]
        apart = best_line(series[left:middle])[1] + best_line(series[middle:right])[1]
        return error - apart if error <= max_error else math.inf

    while len(edges) > 2:
        cost, index = min((added(i), i) for i in range(1, len(edges) - 1))
        if cost >= line_cost:
            break
        del edges[index]
    return edges


def greedy_clusters(lengths, slopes, max_spread, slope_floor):
    """Section 3.2, one line a cluster at first. Returns a set of frozensets of line numbers."""
    clusters = [[i] for i in range(len(lengths))]

    def spread(members):
        length, slope = lengths[members], slopes[members]
        return length.var() / length.mean() ** 2 + slope.var() / (
            slope.mean() ** 2 + slope_floor**2
        )

    def candidate(one):
        return min((c for c in clusters if c is not one), key=lambda other: spread(one + other))

    def entropy(members):
        owner = {i: min(cluster) for cluster in [*clusters, members] for i in cluster}
        following = [owner[i + 1] for i in members if i + 1 < len(lengths)]
        shares = np.unique(following, return_counts=True)[1] / len(following)
        return round(float(-np.sum(shares * np.log(shares))), 9)

    while len(clusters) > 1:
        pairs = [(one, candidate(one)) for one in clusters]
        able = [(a, b) for a, b in pairs if spread(a + b) <= max_spread]
        if not able:
            break
        a, b = min(able, key=lambda pair: (entropy(pair[0] + pair[1]), spread(pair[0] + pair[1])))
        clusters = [cluster for cluster in clusters if cluster not in (a, b)] + [a + b]
    return {frozenset(cluster) for cluster in clusters}


def brute_force(series, scores):
    """Tries every cut into lines with every sequence of states: (log probability, ends, states)."""
    count = len(series)
    lines = {(a, b): best_line(series[a:b]) for a in range(count) for b in range(a + 2, count + 1)}

    def output(start, end, state):
        slope, error = lines[start, end]
        mean, weight, peak, mean_slope, slope_weight, slope_peak = scores.states[state]
        length = peak - weight * (end - start - mean) ** 2
        if start == 0 or end == count:
            length = scores.cut_length
        shape = slope_peak - slope_weight * (slope - mean_slope) ** 2
        return length + shape - scores.fit_weight * error

    def paths(start, before):
        if start == count:
            yield 0.0, [], []
        entries = scores.log_start if before is None else scores.log_transition[before]
        for end in range(start + 2, count + 1):
            for state, entry in enumerate(entries):
                if lines[start, end][1] <= scores.max_error:
                    own = entry + output(start, end, state)
                    for rest, ends, states in paths(end, state):
                        yield own + rest, [end, *ends], [state, *states]

    return max(paths(0, None))


def matched_gap(few, many):
    """The paper's g: the least mean squared gap over every order-keeping matching."""
    return min(np.mean((few - np.array(pick)) ** 2) for pick in combinations(many, len(few)))


def random_machine(rng, count):
    """States with distinct slopes and lengths, each followed by one or two others."""
    slopes = rng.permutation(np.linspace(-1, 1, count))
    lengths = rng.uniform(12, 45, count)
    transitions = np.zeros((count, count))
    for state in range(count):
        transitions[state, (state + 1) % count] += 0.7
        transitions[state, (state + rng.integers(1, count)) % count] += 0.3
    return lengths, slopes, transitions


def draw(rng, machine, length, noise=0.3):
    """A series from a pattern HMM, and the true state of each sample."""
    lengths, slopes, transitions = machine
    steps, states, state = [], [], 0
    while len(steps) < length:
        duration = max(3, round(lengths[state] * (1 + 0.1 * rng.standard_normal())))
        steps += [slopes[state] + 0.04 * rng.standard_normal()] * duration
        states += [state] * duration
        state = rng.choice(len(lengths), p=transitions[state])
    series = np.cumsum(steps[:length]) + noise * rng.standard_normal(length)
    return series, np.array(states[:length])


def adjusted_rand_index(first, second):
    table = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(table, (first, second), 1)

    def pairs(counts):
        return np.sum(counts * (counts - 1) / 2)

    rows, columns = pairs(table.sum(axis=1)), pairs(table.sum(axis=0))
    chance = rows * columns / pairs(table.sum())
    return (pairs(table) - chance) / ((rows + columns) / 2 - chance)


def linked_pair(rng, length, delay, chance=0.8):
    """The paper's figure 8: most bursts in one series start a slow ramp in the other."""
    times = np.arange(length)
    first, second = 0.03 * rng.standard_normal((2, length))
    for start in np.cumsum(rng.integers(90, 260, length // 90)):
        first += np.interp(times - start, [0, 10, 10 + rng.integers(8, 20)], [0, 1, 0])
        if rng.random() < chance:
            second += np.interp(times - start - delay, [0, rng.integers(25, 45), 75], [0, 1, 0])
    return first, second


def online_path(series, table):
    """The state at each sample under a device table, by a search with no beam and no delay."""
    _, count, _, _, _, _, gain = struct.unpack_from("<6If", table)
    numbers = np.frombuffer(table, "<f4", offset=28).astype(float)
    length, weight, slope, variance = numbers[: 6 * count].reshape(count, 6).T[:4]
    costs = numbers[6 * count :].reshape(2, count, count)[0]
    values = gain * series.astype(float)
    entries = {0: [(0.0, [])] * count}
    for end in range(2, len(values) + 1):
        best = [(math.inf, [])] * count
        for start in [s for s in entries if 2 <= end - s <= 2 * length.max()]:
            steps = end - start
            found, error = best_line(values[start:end])
            cost = error / 2 + (found - slope) ** 2 / (variance + 12 / (steps**3 - steps)) / 2
            owed = (steps > length) | (start > 0 and end < len(values))
            cost += owed * np.minimum(weight * (steps - length) ** 2, 12)
            for state, (before, path) in enumerate(entries[start]):
                best[state] = min(best[state], (before + cost[state], [*path, (state, steps)]))
        entries[end] = [
            min((cost + costs[state, to], path) for state, (cost, path) in enumerate(best))
            for to in range(count)
        ]
    return np.repeat(*np.transpose(min(best)[1]))
