import argparse
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgelex import InputError
from edgelex.service import config as configuration
from edgelex.service.config import load_settings
from edgelex.service.option import Option, add_flags, options_of, setting
from edgelex.service.settings import OPTIONS, SourceSettings
from edgelex.text import values

CONFIG = """\
store = "events.db"   # Zoë's ward
store_size = "64MiB"
model = "ward.elx"

[[source]]
name = "Büro"
address = "/dev/ttyACM0"
baud = 9600
rate = "auto"
column = ["ecg", 2]

[[source]]
address = "night.csv"
model = "other.elx"
from = "5min"
"""


def load(tmp_path, text, **flags):
    config = tmp_path / "monitor.toml"
    config.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_settings(flags, config, json=False)


def test_paths_are_beside_the_file_and_top_level_keys_are_defaults(tmp_path):
    loaded = load(tmp_path, CONFIG)
    port, night = loaded.sources
    assert (loaded.outputs.store, loaded.outputs.store_size) == (tmp_path / "events.db", 64 << 20)
    assert (port.name, port.address, port.baud, port.rate) == ("Büro", "/dev/ttyACM0", 9600, "auto")
    assert (port.model, port.column) == (tmp_path / "ward.elx", ("ecg", "2"))
    assert (night.name, night.address) == ("night.csv", str(tmp_path / "night.csv"))
    assert (night.model, night.start) == (tmp_path / "other.elx", "5min")


def test_flags_outrank_the_file(tmp_path):
    loaded = load(tmp_path, CONFIG, model="new.elx", store="x.db")
    assert {source.model for source in loaded.sources} == {Path("new.elx")}
    assert loaded.outputs.store == Path("x.db")


@pytest.mark.parametrize(
    "saved",
    [
        *(CONFIG.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(CONFIG.replace("\n", end) for end in ("\r\n", "\r", " \t\n")),
        CONFIG.encode().replace(b"ward\n", b"w\xe4rd\n"),
        CONFIG.replace(" = ", "\N{NO-BREAK SPACE}= "),
        CONFIG.replace("store_size", "Store-Size").replace("[source]", "[Sources]"),
        CONFIG.replace("9600", '"9600"').rstrip(),
    ],
)
def test_the_file_is_read_however_it_was_saved(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, CONFIG)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("baud", "buad", "no setting 'buad' in source 1. Did you mean baud"),
        ("baud = 9600", 'web = "80"', "web is for all sources"),
        ("9600", "true", "baud in source 1 must be a baud rate"),
        ('"64MiB"', '"lots"', "store_size must be a size"),
        ('"auto"', "nan", "rate in source 1 must be the samples a second"),
        ('"ward.elx"', "\u201cward.elx\u201d", "line 3.*straight quotes"),
        ('"ward.elx"', '"C:\\Users\\ward.elx"', "line 3.*single quotes"),
        ('"ward.elx"', '"C:\\temp\\new.elx"', "single quotes"),
        ('address = "night.csv"', "", "lacks a source's address"),
        ('"night.csv"', '"/dev/ttyACM0"', "Two sources read /dev/ttyACM0"),
        ('"Büro"', '"night.csv"', "Two sources are called night.csv"),
        ('store = "events.db"', 'trace = "t.csv"', "t.csv is named for two uses"),
        ('"events.db"', '"night.csv"', "night.csv is named for two uses"),
        ('from = "5min"', "[[source]]\n" * 200, "over 128 sources"),
        ("9600", "[" * 5000, "not TOML"),
        ("# Zoë", "#" * 2**20, "over the limit"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_mistake_is_named_with_its_cure(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, CONFIG.replace(old, new))


VALUES = st.one_of(
    st.sampled_from(["true", "nan", "-1", "1e400", "[]", "[[1]]", "{a=1}", "1979-05-27", '"~x/"']),
    st.integers().map(str),
    st.text().map(lambda text: '"' + "".join(f"\\U{ord(c):08x}" for c in text) + '"'),
    st.integers(200, 5000).map(lambda count: f'"{"a" * count}"'),
)
LINES = st.just("[[source]]") | st.builds(
    "{} = {}".format, st.sampled_from([*OPTIONS, "source"]), VALUES
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.lists(LINES, max_size=5).map("\n".join) | st.binary(), st.sampled_from([None, "-"]))
def test_any_file_gives_settings_or_one_refusal(tmp_path_factory, text, address):
    try:
        loaded = load(tmp_path_factory.getbasetemp(), text, address=address)
    except InputError as error:
        assert str(error).endswith((".", "?"))
    else:
        assert all(source.address and source.name for source in loaded.sources)


@dataclass(frozen=True)
class Extended(SourceSettings):
    keep: tuple = setting(
        (),
        Option(
            "more",
            "NAME=TIME",
            "",
            values.seconds,
            read_name=values.one_of("a", "b", "c"),
            reopens=False,
        ),
    )
    skip: tuple = setting((), Option("more", "", "", choices=("x", "y"), repeated=True))


@pytest.fixture
def extended(monkeypatch, tmp_path):
    """Loads the one source of a monitor whose table has two more entries."""
    options = options_of(Extended)
    monkeypatch.setattr(configuration, "SourceSettings", Extended)
    monkeypatch.setattr(configuration, "SOURCE_OPTIONS", options)
    monkeypatch.setattr(configuration, "OPTIONS", options)
    add_flags(parser := argparse.ArgumentParser(), options.values())
    return lambda text, *flags: load(tmp_path, text, **vars(parser.parse_args(flags))).sources[0]


def test_one_entry_makes_a_flag_and_a_key_that_mean_the_same(extended):
    typed = extended("", "-", "--keep", "b=2min", "--keep", "A = 5", "--skip", "x", "--skip", "y")
    assert (typed.keep, typed.skip) == ((("a", 5.0), ("b", 120.0)), ("x", "y"))
    assert extended('keep = {a = 5, b = "2min"}\nskip = ["x", "y"]', "-") == typed
    assert (typed.reading.keep, typed.reading.skip) == ((), ("x", "y"))


def test_pairs_are_outranked_name_by_name_and_lists_whole(extended):
    text = (
        'keep = {a = 1, b = 1, c = 1}\nskip = "x"\n[[source]]\naddress = "-"\nkeep = {b = 2, c = 2}'
    )
    source = extended(text, "--keep", "c=3", "--skip", "y")
    assert (dict(source.keep), source.skip) == ({"a": 1, "b": 2, "c": 3}, ("y",))


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("", ("--keep", "a"), "--keep must be NAME=VALUE, not 'a'"),
        ("", ("--keep", "d=1"), "--keep: a name must be one of a, b, c, not 'd'"),
        ("keep = {a = true}", (), "keep: a must be a time"),
        ("keep = 5", (), "keep must be NAME=VALUE, not 5"),
        ('skip = ["x", "z"]', (), "skip must be one of x, y, not 'z'"),
    ],
)
def test_a_wrong_item_is_named(extended, text, flags, message):
    with pytest.raises(InputError, match=message):
        extended(text, "-", *flags)
