"""What the core fixes about its profiles."""

from edgelex._core._cffi import lib

GENERIC_CODE: int = lib.ELX_PROFILE_GENERIC
ECG_CODE: int = lib.ELX_PROFILE_ECG
PPG_CODE: int = lib.ELX_PROFILE_PPG
ECG_RATE_HZ = float(lib.ELX_HEART_ECG_RATE_HZ)
PULSE_RATE_HZ = float(lib.ELX_HEART_PULSE_RATE_HZ)
MAX_LEADS: int = lib.ELX_HEART_MAX_LEADS
