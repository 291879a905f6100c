"""Builds in Ladybug the graph of the benchmark heap, and times warm queries on it.

Usage: run world.py USERS QUERIES.cypher
Prints a JSON list with {"query", "ms", "rows"} for each query; "ms" is the median of its warm runs.
"""

import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import ladybug

from engine import connect, rows

TEAMS = 1000
WARM_RUNS = 5


def load(connection: ladybug.Connection, users: int) -> None:
    ids = range(users)
    # Tables come in an order in which each needs only earlier ones. A resume has its user's id as its key.
    tables: list[tuple[str, str, str, Iterable[str]]] = [
        ("NODE", "Team", "id INT64 PRIMARY KEY, name STRING", (f"{i},team{i}\n" for i in range(TEAMS))),
        ("NODE", "User", "id INT64 PRIMARY KEY, age INT64, name STRING", (f"{i},{i % 90},user{i}\n" for i in ids)),
        ("NODE", "Resume", "id INT64 PRIMARY KEY, score INT64, bio STRING", (f"{i},{i % 1009},bio {i}\n" for i in ids)),
        ("REL", "member_of", "FROM User TO Team", (f"{i},{i % TEAMS}\n" for i in ids)),
        ("REL", "about", "FROM User TO Resume", (f"{i},{i}\n" for i in ids)),
    ]
    for kind, name, columns, lines in tables:
        with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
            file.writelines(lines)
            file.flush()
            connection.execute(f"CREATE {kind} TABLE {name}({columns})")
            connection.execute(f"COPY {name} FROM '{file.name}' (header=false)")


def measure(connection: ladybug.Connection, query: str) -> dict[str, Any]:
    answer = rows(connection, query)
    times = []
    for _ in range(WARM_RUNS):
        start = time.perf_counter()
        rows(connection, query)
        times.append(time.perf_counter() - start)
    return {"query": query, "ms": statistics.median(times) * 1000, "rows": answer}


def main() -> None:
    connection = connect()
    load(connection, int(sys.argv[1]))
    lines = (line.strip() for line in Path(sys.argv[2]).read_text().splitlines())
    queries = [line for line in lines if line and not line.startswith("//")]
    print(json.dumps([measure(connection, query) for query in queries]))


if __name__ == "__main__":
    main()
