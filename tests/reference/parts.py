"""When a machine's parts are at fault, given the part that it is in at each sample."""

import numpy as np


def faults(found, parts, hold):
    """The reason at each sample, or "". A number beyond the parts stands for an unknown one."""
    reasons, before, start = [], len(parts), 0
    for at, now in enumerate(found):
        if at and now != found[at - 1]:
            before, start = found[at - 1], at
        is_known = now < len(parts)
        is_strange = is_known and before < len(parts) and not parts[before].next >> int(now) & 1
        if is_strange and at - start < hold:
            reasons.append("transition")
        else:
            reasons.append("duration" if is_known and 0 < parts[now].limit <= at - start else "")
    return np.array(reasons)
