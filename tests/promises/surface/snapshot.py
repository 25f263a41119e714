"""The committed facts, and what it means to keep them.

A fact is kept while the product still states it, with two exceptions. `X >= N` is kept by any
larger N. `X needs Y` is a demand on the caller: it may be dropped, and never put on a known X.
"""

from pathlib import Path

PATH = Path(__file__).parents[1] / "surface.txt"
_NEEDS, _AT_LEAST = " needs ", " >= "


def read(path=PATH):
    return set(path.read_text(encoding="utf-8").splitlines())


def broken(promised, present):
    """What a program written against `promised` could trip over."""
    bounds = dict(fact.split(_AT_LEAST) for fact in present if _AT_LEAST in fact)

    def is_kept(fact):
        name, _, least = fact.partition(_AT_LEAST)
        return _NEEDS in fact or (name in bounds and int(bounds[name]) >= int(least))

    gone = [f"gone: {fact}" for fact in promised - present if not is_kept(fact)]
    demands = [fact for fact in present - promised if fact.partition(_NEEDS)[0] in promised]
    return sorted(gone + [f"new demand: {fact}" for fact in demands])


def grow(present, path=PATH):
    """Adds the new facts and returns them. It removes no line, and adds none that is a break."""
    promised = read(path)
    added = {fact for fact in present - promised if fact.partition(_NEEDS)[0] not in promised}
    lines = "".join(f"{fact}\n" for fact in sorted(promised | added))
    path.write_text(lines, encoding="utf-8", newline="\n")
    return sorted(added)
