"""Starting up, in new processes"""

import tempfile
from pathlib import Path

import arbormorph.core as am

from .measuring import DATA, in_new_process, report

_WARM_UP = "from arbormorph.core.workflows.warm_up import warm_up; warm_up()"
_BASELINE = "import numba, scipy.spatial\n@numba.njit(cache=True)\ndef one(x): return x + 1\none(1)\n"
_COMMAND = "import sys; from arbormorph.cli import main; assert main(sys.argv[1:]) == 0"


def _first_morph() -> None:
    assets = [DATA / "assets" / f"{name}.glb" for name in ("ez_oak_1", "ez_pine")]
    if not all(each.exists() for each in assets):
        return
    times = []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as scratch:
            words = "morph", *assets, "-o", Path(scratch) / "morph.blend"
            times.append([in_new_process(_COMMAND, *words, ARBORMORPH_CACHE=scratch).seconds for _ in range(3)])
    cold, *warm = map(min, zip(*times, strict=True))
    detail = f"{cold:.1f} s, {min(warm):.2f} s"
    report("the first Morph of two assets against a warm one", cold / min(warm), at_most=4, detail=detail)


def run() -> None:
    _first_morph()
    with tempfile.TemporaryDirectory() as scratch:
        cold, *warm = (in_new_process(_WARM_UP, ARBORMORPH_CACHE=scratch).seconds for _ in range(4))
        report(
            "first compilation against a warm start",
            cold / min(warm),
            at_most=20,
            detail=f"{cold:.1f} s, {min(warm):.2f} s",
        )
        (Path(scratch) / "baseline.py").write_text(_BASELINE)
        paths = [Path(scratch) / f"{seed}.swc" for seed in range(2)]
        for seed, path in enumerate(paths):
            am.write_tree(am.example_tree("acacia", seed, 0.5), path)
        times = [
            (
                in_new_process(_COMMAND, "distance", *paths, ARBORMORPH_CACHE=scratch).seconds,
                in_new_process("import baseline", PYTHONPATH=scratch).seconds,
            )
            for _ in range(6)
        ]
        ours, theirs = map(min, zip(*times, strict=True))
        report("arbormorph distance against a one-line cached kernel", ours / theirs, at_most=2, detail=f"{ours:.2f} s")
