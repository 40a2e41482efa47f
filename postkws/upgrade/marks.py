"""The table of marks. Each later version has added a column, which older marks leave empty."""

import sqlite3

FORMAT_VERSION = 4
_FIRST_TABLE = """CREATE TABLE IF NOT EXISTS marks (
    keyword TEXT, fingerprint TEXT, path BLOB, name TEXT, start_s REAL, end_s REAL, is_right INT)"""
_ADDED_COLUMNS = (
    "channel",  # empty where a recording's channels were mixed
    "sounds",  # those that were typed in place of the spelling's
    "note",
)
NUM_COLUMNS = 10


def upgrade_table(database: sqlite3.Connection) -> None:
    """Make the table, or add what it lacks. Reading needs none of this."""
    if database.execute("PRAGMA user_version").fetchone()[0] == FORMAT_VERSION:
        return
    database.execute(_FIRST_TABLE)
    present = {row[1] for row in database.execute("PRAGMA table_info(marks)")}
    for column in _ADDED_COLUMNS:
        if column not in present:
            database.execute(f"ALTER TABLE marks ADD COLUMN {column} TEXT DEFAULT ''")
    database.execute("CREATE INDEX IF NOT EXISTS marks_by_keyword ON marks (keyword)")
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def whole_row(row: tuple) -> tuple:
    """Return a row of any version with all of today's columns."""
    return (*row, *[""] * len(_ADDED_COLUMNS))[:NUM_COLUMNS]
