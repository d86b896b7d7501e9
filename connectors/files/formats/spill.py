"""Room on disk for formats whose records must be grouped or sorted."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from connectors.errors import OperationError
from stream_sparsifier.errors import InputError


@contextmanager
def scratch_database(name: str) -> Iterator[sqlite3.Connection]:
    """SQLite keeps a database without a name in a temporary file that it has already unlinked."""
    try:
        with closing(sqlite3.connect("")) as database:
            database.executescript("PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE; PRAGMA cache_size = -32768")
            yield database
    except sqlite3.DataError as error:
        raise InputError(f"{name}: a hyperedge is beyond every limit ({error})") from None
    except sqlite3.OperationalError as error:
        raise OperationError(f"cannot sort {name} in the temporary folder: {error}. TMPDIR names another") from None
