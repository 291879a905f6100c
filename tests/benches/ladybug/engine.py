"""What the scripts that compare ogo with Ladybug share."""

import warnings
from typing import Any

import ladybug

Rows = list[list[Any]]

# Ladybug deprecates explicit preparing, which is still its fastest way to repeat a statement.
warnings.simplefilter("ignore", DeprecationWarning)


def connect() -> ladybug.Connection:
    """A new database in memory, as ogo's is, so that neither waits for a disk."""
    return ladybug.Connection(ladybug.Database(":memory:"))


def rows(connection: ladybug.Connection, statement: Any, parameters: dict[str, Any] | None = None) -> Rows:
    """Runs a statement, as text or prepared, and fetches its whole result."""
    return connection.execute(statement, parameters).get_all()
