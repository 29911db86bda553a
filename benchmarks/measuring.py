"""Timing, reporting, and the trees to measure on."""

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import arbormorph.core as am
from arbormorph.core.trees.tree import Tree
from arbormorph.core.workflows import remembered

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def seconds(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """The best time of each. They take turns, so that a busy moment hits all alike. None finds a tree read already."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            remembered.forget()
            start = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def report(
    what: str, value: float, at_least: float | None = None, at_most: float | None = None, detail: str = ""
) -> None:
    goal = f"≥ {at_least:,g}" if at_least else "" if at_most is None else f"≤ {at_most:,g}"
    missed = (at_least and value < at_least) or (at_most is not None and value > at_most)
    figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"  {what:66}{figure:>8}  {goal:9}{'MISSED ' if missed else ''}{detail}", flush=True)


def tree(name: str, stand_in: str) -> tuple[str, Tree]:
    """A real tree and its name, or one of our examples where the real ones are not at hand."""
    path = DATA / "trees" / f"{name}.txtskl"
    return (name, am.read_tree(path)) if path.exists() else (f"example {stand_in}", am.example_tree(stand_in))


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python and numpy hold during the work; the kernels allocate none of their own."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def grown(branches: int, species: str = "oak", seed: int = 1) -> Tree:
    """An example tree with about so many branches."""
    density = 1.0
    for _ in range(4):
        density *= (branches / len(am.example_tree(species, seed, density))) ** (1 / 3)
    return am.example_tree(species, seed, density)


class Run(NamedTuple):
    seconds: float
    peak_bytes: int  # of resident memory
    printed: str


def in_new_process(code: str, *arguments: object, **environment: str) -> Run:
    ending = (
        "\nimport os; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0], flush=True); os._exit(0)"
    )
    command, start = [sys.executable, "-c", code + ending, *map(str, arguments)], time.perf_counter()
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True, timeout=900
    )
    printed, _, peak = done.stdout.strip().rpartition("\n")
    return Run(time.perf_counter() - start, 1024 * int(peak), printed)


def blender() -> ModuleType:
    """With the add-on registered and an empty scene."""
    import arbormorph
    import bpy

    if not hasattr(bpy.types.Scene, "arbormorph"):
        arbormorph.register()
    remembered.forget()
    bpy.ops.wm.read_homefile(use_empty=True)
    return bpy
