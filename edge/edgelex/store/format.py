"""The event store's schema, and the one place that opens its file."""

from __future__ import annotations

import sqlite3
from pathlib import Path

from edgelex.errors import InputError

APPLICATION_ID = 0x454C5845  # "ELXE"
VERSION = 2
PAGE_BYTES = 4096
ROUTINE = "('beat', 'segment', 'state')"

_VERSION_1 = f"""
PRAGMA application_id = {APPLICATION_ID};
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, source TEXT NOT NULL, started REAL NOT NULL, rate_hz REAL,
    channels TEXT NOT NULL, units TEXT NOT NULL, model TEXT, profile TEXT
);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, at REAL NOT NULL,
    type TEXT NOT NULL, sample INTEGER NOT NULL, fields TEXT NOT NULL
);
CREATE INDEX notable ON events (id) WHERE type NOT IN {ROUTINE};
CREATE TABLE waveforms (
    event INTEGER PRIMARY KEY, first_sample INTEGER NOT NULL,
    channels INTEGER NOT NULL, samples BLOB NOT NULL
);
CREATE TABLE terms (
    run INTEGER NOT NULL, number INTEGER NOT NULL, count INTEGER NOT NULL,
    normal INTEGER NOT NULL, step_s REAL NOT NULL,
    channels INTEGER NOT NULL, samples BLOB NOT NULL, PRIMARY KEY (run, number)
);
CREATE TABLE models (id TEXT PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE marks (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
"""
_VERSION_2 = """
CREATE TABLE alarms (
    event INTEGER PRIMARY KEY, key TEXT NOT NULL, source TEXT NOT NULL,
    condition TEXT NOT NULL, began_at REAL NOT NULL,
    ending TEXT, cleared INTEGER, end_run INTEGER, end_sample INTEGER, ended_at REAL, lasted_s REAL,
    acknowledged_at REAL, acknowledged_from TEXT, UNIQUE (source, key)
);
CREATE INDEX uncleared ON alarms (source, condition) WHERE cleared IS NULL;
CREATE INDEX unacknowledged ON alarms (source, condition) WHERE acknowledged_at IS NULL;
CREATE TABLE onsets (
    event INTEGER PRIMARY KEY, first_sample INTEGER NOT NULL,
    channels INTEGER NOT NULL, samples BLOB NOT NULL
);
"""


def version_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def upgrade(database: sqlite3.Connection, version: int) -> None:
    """Adds, in one transaction, what a store of that version lacks. A blank one has version 0."""
    if steps := "".join((_VERSION_1, _VERSION_2)[version:]):
        database.executescript(f"BEGIN IMMEDIATE;{steps}PRAGMA user_version = {VERSION}; COMMIT;")


def connect(path: Path, mode: str) -> tuple[sqlite3.Connection, bool]:
    """Opens a store ("ro" or "rwc"), and says whether it is still blank.

    Raises InputError for any other file, before anything is written to it.
    """
    try:
        return _connect(path, f"mode={mode}")
    except sqlite3.OperationalError as error:
        # Even a reader must make the log's index, which a full or read-only disk does not allow.
        # With nothing in the log, the file alone is the whole store.
        write_log = Path(f"{path.resolve()}-wal")
        locked = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
        if mode != "ro" or locked or (write_log.exists() and write_log.stat().st_size):
            raise
        return _connect(path, "mode=ro&immutable=1")


def _connect(path: Path, options: str) -> tuple[sqlite3.Connection, bool]:
    uri = f"{path.absolute().as_uri()}?{options}"
    database = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
    try:
        database.execute("PRAGMA cache_size = -256")
        database.execute("PRAGMA trusted_schema = OFF")
        owner, version, tables = database.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    except sqlite3.OperationalError:
        database.close()
        raise
    except sqlite3.DatabaseError as error:
        database.close()
        raise InputError(f"{path} is not a whole event store ({error}). Name another.") from None
    # SQLite takes a file of one byte for an empty database.
    blank = (owner, tables) == (0, 0) and path.stat().st_size != 1
    if not blank and (owner != APPLICATION_ID or version > VERSION):
        database.close()
        if owner == APPLICATION_ID:
            raise InputError(f"{path} has the newer schema version {version}. Update edgelex.")
        raise InputError(f"{path} is not an event store. Name another file.")
    return database, blank


def is_store(path: Path) -> bool:
    """Whether a file begins as an SQLite database does."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"
