"""Scans the first users of the benchmark heap inside gdb, through Rust's pretty printers, and prints their rate."""

import itertools
import time

import gdb

SAMPLE = 3000


def world() -> gdb.Value:
    frame = gdb.newest_frame()
    while frame.name() != "world::main":
        frame = frame.older()
    return frame.read_var("world")


def scan() -> None:
    start = time.perf_counter()
    # The printer yields a key and then its value.
    children = gdb.default_visualizer(world()["users"]).children()
    matches = 0
    for _, boxed in itertools.islice(children, 1, 2 * SAMPLE, 2):
        user = boxed.dereference()
        matches += int(user["age"]) == 42 and str(user["name"]).endswith('2"')
    print("rate", SAMPLE / (time.perf_counter() - start), flush=True)


scan()
