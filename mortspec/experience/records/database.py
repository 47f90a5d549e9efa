"""An embedded DuckDB that works within a fixed amount of memory, and the quoting of what users write."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from mortspec.errors import MortspecError
from mortspec.limits import RECORDS_MEMORY

Database = duckdb.DuckDBPyConnection


@contextmanager
def opened(scratch: Path) -> Iterator[Database]:
    """What does not fit in memory goes to `scratch`. No extension is ever fetched."""
    settings = {
        "memory_limit": f"{RECORDS_MEMORY}B",
        "temp_directory": str(scratch / "spill"),
        "autoinstall_known_extensions": "false",
        "autoload_known_extensions": "false",
    }
    with duckdb.connect(config={**settings}) as database:
        database.execute("SET enable_progress_bar = false")
        try:
            yield database
        except RuntimeError as error:
            if str(error) != "Query interrupted":
                raise
            raise KeyboardInterrupt from None
        except duckdb.OutOfMemoryException:
            raise MortspecError("the study has too many cells", "keep fewer columns apart with `by`") from None


def literal(text: object) -> str:
    return "'" + str(text).replace("\0", "").replace("'", "''") + "'"


def literals(texts: Iterable[object]) -> str:
    """A list for IN, which matches nothing if it is empty."""
    return f"({', '.join(map(literal, texts)) or 'NULL'})"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def path_literal(path: Path) -> str:
    """DuckDB takes any path for a pattern, so a wildcard in a name is put in brackets."""
    return literal("".join(f"[{c}]" if c in "*?[" else c for c in path.resolve().as_posix()))


def trimmed(text: str) -> str:
    """SQL for a cell without the space around it, and empty if it is null."""
    return f"trim(coalesce({text}, ''), {literal(' ' + chr(9) + chr(160))})"
