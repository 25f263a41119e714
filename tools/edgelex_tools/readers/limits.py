"""The sizes past which a file is refused. Each is checked before the memory is spent."""

MAX_LINE_CHARS = 262_144
# Breaks in an EDF are filled with NaN, so one wrong date could ask for terabytes.
# This many samples are 38 hours at 360 Hz.
MAX_GAP_SAMPLES = 50_000_000
MAX_RATE_HZ = 1e9
MAX_WFDB_HEADER_BYTES = 4 << 20
MAX_EDF_RECORD_BYTES = 32 << 20
# A workbook's cells are streamed, but its strings and styles are loaded whole.
MAX_WORKBOOK_PART_BYTES = 64 << 20
# These are loaded whole. Parsed JSON takes up to 30 times the memory of its text.
MAX_JSON_CHARS = 16 << 20
MAX_BUNDLE_BYTES = 1 << 30
