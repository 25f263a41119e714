"""A model as C source, for firmware that compiles it in."""

import re
import struct
import textwrap

from edgelex.errors import InputError
from edgelex.model import Model


def c_header(model: Model, name: str = "edgelex_model") -> str:
    """The model as words, which C aligns as elx_model_open() needs. No user's text is in it."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name):
        raise InputError(f"{name!r} is not a C identifier. Give --name letters, digits and _.")
    data = model.to_bytes()
    words = ", ".join(f"0x{word:08x}" for (word,) in struct.iter_unpack("<I", data))
    prefix = name.upper()
    return f"""\
/* The {model.profile} model {model.id}, written by `edgelex export`. Open it with
 * elx_model_open(&model, {name}, sizeof {name}). */
#ifndef {prefix}_INCLUDED
#define {prefix}_INCLUDED

#include <stdint.h>

#define {prefix}_ID 0x{model.id}u
#define {prefix}_BYTES {len(data)}u
#define {prefix}_CHANNELS {len(model.channels)}u
/* Enough for elx_monitor_init() at the model's own rate. */
#define {prefix}_RAM_BYTES {model.ram_bytes}u

static const uint32_t {name}[] = {{
{textwrap.fill(words, 100, initial_indent="    ", subsequent_indent="    ")}
}};

#endif
"""
