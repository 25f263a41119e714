"""What a model holds and needs, for programs and for people."""

from collections.abc import Iterator
from typing import Any

from edgelex.model import Model, facts_of, lanes_of, limits_of, sections_of, stream_of
from edgelex.model.limits import disabled_conditions, named_limits
from edgelex.text.wording import counted, duration

# Training's facts that `inspect --json` promises. Each is null where the model has none.
_LENGTHS = ("window", "period", "state_delay")
_FACTS = (*_LENGTHS, "threshold", "max_error", "elements", "terms", "states")


def describe_model(model: Model) -> dict[str, Any]:
    """The fields of `inspect --json`. Lengths are in input samples."""
    stream, facts = stream_of(model), facts_of(model)
    numbers = {name: facts.get(name) for name in _FACTS}
    known = {name: value for name, value in numbers.items() if isinstance(value, int | float)}
    per_frame = (stream.rate_hz or 1) / (stream.inner_rate_hz or 1)
    lengths = {name: round(known[name] * per_frame) for name in _LENGTHS if name in known}
    return {
        "id": model.id,
        "profile": model.profile,
        "rate_hz": model.rate_hz,
        "channels": list(model.channels),
        "units": list(model.units),
        "inner_rate_hz": stream.inner_rate_hz or None,
        "baseline_hz": stream.baseline_hz or None,
        "mains": stream.mains,
        **dict.fromkeys(_FACTS),
        **known,
        **lengths,
        "limits": named_limits(limits_of(model), model.channels),
        "disabled": disabled_conditions(limits_of(model)),
        "ram_bytes": model.ram_bytes,
        "flash_bytes": model.flash_bytes,
        "max_work": model.max_work,
        "sections": {tag: len(data) for tag, data in sections_of(model).items()},
    }


def description_lines(model: Model) -> Iterator[tuple[str, str]]:
    """The same, as (heading, text) for a person."""
    about = describe_model(model)
    rate_hz = model.rate_hz
    named = zip(model.channels, model.units, strict=True)
    channels = ", ".join(
        (name or "unnamed") + (f" ({unit})" if unit else "") for name, unit in named
    )
    yield "Model", f"{model.id}, profile {model.profile}"
    yield "Input", f"{channels} at {rate_hz:g} Hz" if rate_hz else f"{channels}, with no rate"
    if lanes := lanes_of(model):
        yield "Beats", "found in " + ", ".join(model.channels[lane] for lane in lanes)
    yield "Conditioning", ", ".join(_conditioning(model)) or "none"
    for name in ("period", "window"):
        if samples := about[name]:
            lasting = f" ({duration(samples / rate_hz)})" if rate_hz else ""
            yield name.capitalize(), f"{samples:,} samples{lasting}"
    forms = {
        "elements": "{:,} elements",
        "max_error": "e_max {:.3g}",
        "threshold": "threshold {:.3g}",
    }
    parts = [form.format(about[name]) for name, form in forms.items() if about[name] is not None]
    yield "Dictionary", ", ".join(parts) or "none"
    if about["terms"]:
        yield "Vocabulary", f"seeded with {counted(about['terms'], 'term')}"
    if about["states"]:
        yield "States", str(about["states"])
    if about["limits"]:
        yield "Limits", ", ".join(f"{name}={value:g}" for name, value in about["limits"].items())
    if about["disabled"]:
        yield "Disabled", ", ".join(about["disabled"])
    yield "RAM", f"{model.ram_bytes:,} bytes"
    yield "Flash", f"{model.flash_bytes:,} bytes"
    yield "Work", f"at most {model.max_work:,} steps at any sample"


def _conditioning(model: Model) -> Iterator[str]:
    stream = stream_of(model)
    if stream.baseline_hz:
        unit = "Hz" if stream.rate_hz else "cycles a sample"
        yield f"baseline below {stream.baseline_hz:.3g} {unit} removed"
    if stream.mains:
        yield "50 and 60 Hz rejected"
    if stream.inner_rate_hz != stream.rate_hz:
        yield f"resampled to {stream.inner_rate_hz:g} Hz"
