"""The public surface only grows, and surface.txt has all of it."""

import dataclasses

import pytest

from promises.surface import c_api, commands, python_api, service, snapshot

PARTS = (c_api, commands, python_api, service)
HEADER = """
#include <stdint.h>
#define ELX_MAX_LEADS 2
typedef enum { ELX_RED, ELX_GREEN, ELX_COLOUR_COUNT } elx_colour;
typedef struct { uint32_t low; float high; } elx_range;
float elx_clip(const elx_range *range, float value);
"""


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__.rpartition(".")[2])
def test_the_product_and_the_snapshot_agree(part, require_tool):
    for tool in {c_api: ["cc"], service: ["mosquitto"]}.get(part, []):
        require_tool(tool)
    promised = {fact for fact in snapshot.read() if fact.split()[0] in part.KINDS}
    present = set(part.facts())
    if broken := snapshot.broken(promised, present):
        pytest.fail("\n".join(["Users' programs rely on these. Keep them working:", *broken]))
    if new := sorted(present - promised):
        pytest.fail("\n".join(["Run `make surface` to promise these for ever:", *new]))


def test_every_line_of_the_snapshot_is_checked():
    kinds = {fact.split()[0] for fact in snapshot.read()}
    assert kinds == {kind for part in PARTS for kind in part.KINDS}


def test_growing_the_snapshot_never_hides_a_break(tmp_path):
    path = tmp_path / "surface.txt"
    path.write_text("f()\nold\n")
    present = {"f()", "f() needs x", "g()", "g() needs y"}
    assert snapshot.grow(present, path) == ["g()", "g() needs y"]
    assert path.read_text() == "f()\ng()\ng() needs y\nold\n"
    assert snapshot.broken(snapshot.read(path), present) == ["gone: old", "new demand: f() needs x"]


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda data, rate=1, limits=None, *, level=0.95, extend=None: None, False),
        (lambda data=None, rate=1, level=0.95: None, False),
        (lambda data, rate=1: None, True),
        (lambda samples, rate=1, *, level=0.95: None, True),
        (lambda data, limits=None, rate=1, *, level=0.95: None, True),
        (lambda data, *, rate=1, level=0.95: None, True),
        (lambda data, rate=1, *, level=0.9: None, True),
        (lambda data, rate=1, *, level=0.95, extend: None, True),
    ],
)
def test_a_function_may_change_only_in_ways_that_no_caller_notices(later, is_break):
    first = lambda data, rate=1, *, level=0.95: None  # noqa: E731
    promised, present = (set(python_api.describe("f", f, [])) for f in (first, later))
    assert bool(snapshot.broken(promised, present)) == is_break


def test_a_dataclass_may_gain_a_field_that_has_a_default():
    @dataclasses.dataclass
    class First:
        sample: int

    @dataclasses.dataclass
    class Optional(First):
        rate_bpm: float | None = None

    @dataclasses.dataclass
    class Required(First):
        rate_bpm: float

    first, optional, required = (
        set(python_api.describe("p.Beat", kind, [])) for kind in (First, Optional, Required)
    )
    assert snapshot.broken(first, optional) == []
    assert snapshot.broken(first, required) == ["new demand: p.Beat() needs rate_bpm"]
    assert "gone: p.Beat.rate_bpm" in snapshot.broken(optional, first)


@pytest.mark.parametrize(
    ("old", "new", "is_break"),
    [
        ("float high;", "float high; uint8_t open;", False),
        ("ELX_GREEN", "ELX_GREEN, ELX_BLUE", False),
        ("LEADS 2", "LEADS 4", False),
        ("float value", "float sample", False),
        ("float high;", "uint8_t open; float high;", True),
        ("ELX_GREEN", "ELX_BLUE, ELX_GREEN", True),
        ("LEADS 2", "LEADS 1", True),
        ("float value", "double value", True),
        ("ELX_GREEN, ", "", True),
        ("elx_clip", "elx_limit", True),
    ],
)
def test_a_header_may_only_grow_at_its_ends(old, new, is_break, tmp_path, require_tool):
    require_tool("cc")
    (tmp_path / "edgelex").mkdir()

    def facts(text):
        (tmp_path / "edgelex/range.h").write_text(text)
        return set(c_api.facts(tmp_path))

    assert bool(snapshot.broken(facts(HEADER), facts(HEADER.replace(old, new)))) == is_break
