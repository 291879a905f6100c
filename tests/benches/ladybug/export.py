"""Loads what `ogo export` wrote into Ladybug, by the files that its script names and the types in their headers.

Usage: run export.py FOLDER QUERY…
Prints a JSON list with the rows of each query. A node's table is its first label.
"""

import csv
import json
import re
import sys
from collections import defaultdict
from pathlib import Path

import ladybug

from engine import connect, rows

TYPES = {"long": "INT64", "double": "DOUBLE", "boolean": "BOOLEAN", "date": "DATE"}


class File:
    """One exported file: its own columns, then its properties."""

    def __init__(self, path: Path, own_columns: int) -> None:
        with path.open(newline="") as text:
            self.header, *self.rows = csv.reader(text)
        self.path = path
        self.name = self.rows[0][own_columns - 1].split(";")[0]
        named = enumerate(heading.rpartition(":") for heading in self.header)
        self.properties = [(at, key, kind) for at, (key, _, kind) in named if at >= own_columns and kind != "IGNORE"]

    def columns(self) -> dict[str, str]:
        return {key: ladybug_type(kind) for _, key, kind in self.properties}

    def scan(self) -> str:
        """The clause that reads the file with Ladybug's own CSV reader, as columns c0, c1, …"""
        names = ", ".join(f"c{at} STRING" for at in range(len(self.header)))
        return f"LOAD WITH HEADERS ({names}) FROM '{self.path}' (header=true, parallel=false, auto_detect=false)"

    def values(self) -> list[str]:
        def value(at: int, kind: str) -> str:
            text = f"CASE WHEN c{at} IS NOT NULL THEN string_split(c{at}, ';') END" if kind.endswith("[]") else f"c{at}"
            return f"CAST({text} AS {ladybug_type(kind)})"

        return [f"`{key}`: {value(at, kind)}" for at, key, kind in self.properties]


def ladybug_type(kind: str) -> str:
    return TYPES.get(kind.removesuffix("[]"), "STRING") + ("[]" if kind.endswith("[]") else "")


def by_table(folder: Path, flag: str, own_columns: int) -> dict[str, list[File]]:
    tables = defaultdict(list)
    for name in re.findall(rf"--{flag}=(\S+)", (folder / "neo4j-import.sh").read_text()):
        file = File(folder / name, own_columns)
        tables[file.name].append(file)
    return tables


def definitions(files: list[File]) -> list[str]:
    return [f"`{key}` {kind}" for key, kind in {k: v for file in files for k, v in file.columns().items()}.items()]


def load(connection: ladybug.Connection, folder: Path) -> None:
    table_of = {}
    for name, files in by_table(folder, "nodes", 2).items():
        connection.execute(f"CREATE NODE TABLE `{name}`({', '.join(['ogo_id STRING PRIMARY KEY', *definitions(files)])})")
        for file in files:
            table_of |= {row[0]: name for row in file.rows}
            connection.execute(f"{file.scan()} CREATE (:`{name}` {{{', '.join(['ogo_id: c0', *file.values()])}}})")
    for name, files in by_table(folder, "relationships", 3).items():
        pairs = sorted({(table_of[row[0]], table_of[row[1]]) for file in files for row in file.rows})
        ends = [f"FROM `{start}` TO `{end}`" for start, end in pairs]
        connection.execute(f"CREATE REL TABLE `{name}`({', '.join(ends + definitions(files))})")
        for file in files:
            for start, end in pairs:
                match = f"MATCH (a:`{start}` {{ogo_id: c0}}), (b:`{end}` {{ogo_id: c1}})"
                connection.execute(f"{file.scan()} {match} CREATE (a)-[:`{name}` {{{', '.join(file.values())}}}]->(b)")


def main() -> None:
    connection = connect()
    load(connection, Path(sys.argv[1]))
    print(json.dumps([rows(connection, query) for query in sys.argv[2:]], default=str))


if __name__ == "__main__":
    main()
