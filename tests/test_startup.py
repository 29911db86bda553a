import json
import re

import numba
import numpy as np
import pytest
from arbormorph.core.kernels import signatures, warp
from helpers import ROOT, run_python

COUNT_COMPILES = """
from arbormorph.core.kernels import tubes
import numpy as np
assert tubes.sides_of(np.eye(3)) == (1, 1, 1)
print(len(tubes.sides_of.stats.cache_misses))
"""


def test_enabling_loads_no_engine_and_disabling_leaves_nothing():
    code = """
import sys, arbormorph
assert "bpy" not in sys.modules
import bpy

def state():
    menus = [len(getattr(bpy.types, f"TOPBAR_MT_file_{way}")._dyn_ui_initialize()) for way in ("import", "export")]
    pointers = [hasattr(kind, "arbormorph") for kind in (bpy.types.Scene, bpy.types.Object)]
    handlers = len(bpy.app.handlers.frame_change_post)
    return menus, pointers, handlers, [name for name in dir(bpy.types) if "ARBORMORPH" in name]

before = state()
for _ in range(2):
    arbormorph.register()
    assert not {"numba", "scipy"} & set(sys.modules) and state() != before
    arbormorph.unregister()
    assert state() == before
"""
    run_python(code)


def test_without_numba_the_user_is_told_what_to_do(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('numba is broken')")
    code = f"""
import sys, time, bpy, arbormorph
from arbormorph.operators.common import engine
sys.path.insert(0, {str(tmp_path)!r})
arbormorph.register()
while wait := engine.prepare():
    time.sleep(wait)
assert "numba" in engine.problem and "restart" in engine.problem
bpy.ops.arbormorph.add_examples(count=1)
try:
    bpy.ops.arbormorph.morph()
except RuntimeError as error:
    print(error)
"""
    printed = run_python(code)
    assert "Install the zip" in printed and "Traceback" not in printed


def test_kernels_compile_once_outside_the_package_and_a_damaged_cache_is_rebuilt(tmp_path):
    def compiles():
        return int(run_python(COUNT_COMPILES, ARBORMORPH_CACHE=str(tmp_path)))

    assert [compiles(), compiles()] == [1, 0] and not list((ROOT / "core").rglob("*.nbi"))
    for pattern, damage in (
        ("*.nbc", lambda old: old[:3000] + bytes(50) + old[3050:]),
        ("*.nbi", lambda old: old[:40]),
    ):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert [compiles(), compiles()] == [1, 0]


def test_the_warm_up_covers_every_kernel_of_a_morph():
    code = """
import arbormorph.core as am
from arbormorph.core import kernels
from arbormorph.core.kernels import graphs
from arbormorph.core.meshing import meshes
from arbormorph.core.support import settings
from arbormorph.core.workflows import warm_up
modules = [kernels.warp, kernels.bounds, kernels.descent, kernels.blend, kernels.tubes, kernels.skin]
modules += [kernels.growth, kernels.rings, kernels.splits, kernels.steering, graphs]
count = lambda: sum(len(getattr(each, "signatures", ())) for module in modules for each in vars(module).values())
warm_up.warm_up()
before = count()
trees = [am.example_tree("acacia", seed, 0.6) for seed in range(3)]
path = am.morph(*trees, thickness=1, births="fewest", rotation="upright", search="quick")
meshes.animated_mesh(path, settings.LookSettings(leaves=9))
am.fit(trees).sample(1), am.symmetry(trees[0]).at(1), am.grow(trees[0], blend="linear").at(0.5)
assert count() == before
"""
    run_python(code)


def test_the_table_of_signatures_is_current():
    path = ROOT / "tools" / "write_signatures.py"
    printed = run_python(f"import runpy; print(runpy.run_path({str(path)!r})['text']())")
    assert json.loads(printed) == signatures.table(), "Run make reference."
    for arguments in signatures.table().values():
        assert [signatures.described(signatures.type_of(each)) for each in arguments] == arguments


def test_a_helper_process_compiles_what_the_real_call_then_loads(tmp_path):
    code = """
import sys
import time
import numpy as np
from arbormorph.core.kernels import cache, signatures
from arbormorph.core.support import tasks
from arbormorph.core.trees.graphs import Paths
from arbormorph.core.workflows.compiling import compiling_ahead, missing_kernels
for name in set(signatures.table()) - {"graphs.dijkstra"}:
    (cache.folder() / f"{name}-0.py3{sys.version_info.minor}.nbi").touch()
assert missing_kernels() == ["graphs.dijkstra"]
with tasks.threads(2), compiling_ahead():
    for _ in range(1200):
        time.sleep(0 if any(cache.folder().rglob("*.nbc")) else 0.1)
assert not missing_kernels()
paths = Paths(np.array([(0, 1), (2, 1)]), np.array([1.0, 2.0]), np.zeros(3, np.int64))
assert paths.distances_from(np.array([0])).tolist() == [0, 1, 3]
assert signatures.named("graphs.dijkstra").stats.cache_hits
"""
    run_python(code, ARBORMORPH_CACHE=str(tmp_path))


def test_the_warp_is_compiled_to_packed_instructions():
    fresh = numba.njit(warp.fill_grid.py_func)
    packed = warp.pack(np.ones((1, 16, 3)))
    fresh(warp.new_grid(16, 3), packed, packed)
    code = fresh.inspect_asm(fresh.signatures[0])
    assert len(re.findall(r"maxps|fmaxnm.*4s", code)) >= 6 and not re.search(r"maxss|mulss", code)


@pytest.mark.parametrize("kind", ["operators", "properties"])
def test_everything_has_a_tooltip_in_plain_words(bpy, kind):
    for name in dir(bpy.ops.arbormorph):
        rna = getattr(bpy.ops.arbormorph, name).get_rna_type()
        shown = (
            [rna]
            if kind == "operators"
            else [each for each in rna.properties if each.is_runtime and not each.is_hidden]
        )
        for entry in shown:
            words = [entry.description, *(item.description for item in getattr(entry, "enum_items", ()))]
            assert all(words) and not re.search("[λσγ]|SRV|Karcher", " ".join([entry.name, *words])), (name, entry.name)
