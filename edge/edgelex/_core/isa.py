"""The instruction sets that this processor has kernels for."""

from functools import cache

from edgelex._core._cffi import lib
from edgelex.errors import InputError

_CODES: dict[str, int] = {
    "avx512": lib.ELX_ISA_AVX512,
    "avx2": lib.ELX_ISA_AVX2,
    "neon": lib.ELX_ISA_NEON,
    "portable": lib.ELX_ISA_PORTABLE,
}


@cache
def instruction_sets() -> tuple[str, ...]:
    """The available ones, widest first."""
    return tuple(name for name, code in _CODES.items() if lib.elx_isa_available(code))


def isa_code(name: str | None) -> int:
    """The core's number for an available instruction set. None is the widest."""
    available = instruction_sets()
    if name is not None and name not in available:
        raise InputError(f"There is no {name!r} kernel here. Choose from {', '.join(available)}.")
    return _CODES[name or available[0]]
