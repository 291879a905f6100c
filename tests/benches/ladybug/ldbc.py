"""Loads an LDBC data set into Ladybug, and runs the benchmark's workload on it.

Usage: run ldbc.py FOLDER, with a JSON list of {"statement", "parameters", "check"} on the standard input.
Prints {"load_seconds", "results"}, with {"seconds", "answers", "check"} for each statement.
"""

import json
import re
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import ladybug

from engine import connect, rows

INTEGERS = {"id", "creationDate", "joinDate", "birthday", "length", "classYear", "workFrom"}


def headings(file: Path) -> list[str]:
    with file.open() as lines:
        return next(lines).strip().split("|")


def columns(names: list[str]) -> list[str]:
    return [f"`{name}` {'INT64' if name in INTEGERS else 'STRING'}" for name in names]


def load(connection: ladybug.Connection, folder: Path) -> None:
    options = "header=true, delim='|', auto_detect=false"
    by_type: dict[str, list[Path]] = defaultdict(list)
    for file in sorted(folder.glob("*/*.csv")):
        match file.stem.split("_")[:-2]:
            case [label]:
                name = label.capitalize()
                connection.execute(f"CREATE NODE TABLE {name}({', '.join(columns(headings(file)))}, PRIMARY KEY(id))")
                connection.execute(f"COPY {name} FROM '{file}' ({options})")
            case [_, verb, _]:
                by_type[re.sub("(?=[A-Z])", "_", verb).upper()].append(file)
    for name, files in by_type.items():
        ends = [[heading.removesuffix(".id").capitalize() for heading in headings(file)[:2]] for file in files]
        parts = [f"FROM {start} TO {end}" for start, end in ends] + columns(headings(files[0])[2:])
        connection.execute(f"CREATE REL TABLE {name}({', '.join(parts)})")
        for file, (start, end) in zip(files, ends):
            connection.execute(f"COPY {name} FROM '{file}' ({options}, from='{start}', to='{end}')")


def measure(connection: ladybug.Connection, task: dict[str, Any]) -> dict[str, Any]:
    first, *rest = task["parameters"]
    statement = connection.prepare(task["statement"], first)
    answers = [rows(connection, statement, first)]
    start = time.perf_counter()
    answers += [rows(connection, statement, parameters) for parameters in rest]
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "answers": answers, "check": task["check"] and rows(connection, task["check"])}


def main() -> None:
    tasks, connection = json.load(sys.stdin), connect()
    start = time.perf_counter()
    load(connection, Path(sys.argv[1]))
    load_seconds = time.perf_counter() - start
    # A sum comes back as a Decimal.
    print(json.dumps({"load_seconds": load_seconds, "results": [measure(connection, t) for t in tasks]}, default=int))


if __name__ == "__main__":
    main()
