"""The path that a click takes: a worker process, progress, Esc. bpy has no event loop, so these tests are one."""

import os
import shutil
import sys
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph.core.support.worker import Worker

TIMER, ESC = SimpleNamespace(type="TIMER", value="NOTHING"), SimpleNamespace(type="ESC", value="PRESS")


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def click(bpy, monkeypatch):
    """Runs a real operator as after a click. `meanwhile(progress)` is asked for each event to send it."""
    from arbormorph.operators.common import job, progress

    def run(name, meanwhile=lambda now: TIMER, **settings):
        def execute(operator, context):
            operator._run = job.Run(operator._in_turns(context), operator.bl_label)
            status = operator._go_on(0)
            operator._run.show_in(context.window_manager.windows[0])
            while status & {"RUNNING_MODAL", "PASS_THROUGH"}:
                assert threading.active_count() == threads
                status = operator.modal(context, meanwhile(operator._run.progress))
                time.sleep(0.005)
            operator._run.close()
            return status

        threads = threading.active_count()
        with monkeypatch.context() as patch:
            patch.setattr(job.Job, "execute", execute)
            patch.setattr(job, "_PATIENCE", 0)
            status = getattr(bpy.ops.arbormorph, name)(**settings)
        assert not progress.running
        return status

    return run


def test_a_click_gives_what_a_script_does(bpy, click):
    from scenes import vertices_at

    bpy.ops.arbormorph.add_examples(count=1)
    settings = {"source": "Oak 1", "target": "Willow 1", "leaves": 50}
    bpy.ops.arbormorph.morph(**settings)
    scripted = bpy.context.active_object
    assert click("morph", **settings) == {"FINISHED"} and bpy.context.active_object != scripted
    assert np.array_equal(vertices_at(scripted, 20), vertices_at(bpy.context.active_object, 20))


def test_every_job_can_go_to_a_worker(bpy, click, tmp_path):
    from made_assets import add_asset

    def done(name, **settings):
        assert click(name, **settings) == {"FINISHED"}, name

    (first, _), (second, _) = add_asset("Leafy", 1), add_asset("Other", 2, (20, 0, 0))
    bpy.ops.object.armature_add()
    edges = bpy.data.meshes.new("Edges")
    edges.from_pydata([(0, 0, 0), (0, 0, 1), (1, 0, 2), (0, 1, 2)], [(0, 1), (1, 2), (1, 3)], [])
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("Edges", edges))
    done("morph", source="Armature", target="Edges")
    done("morph", source=first.name, target=second.name, surface="TUBES")
    done("morph", source=first.name, target=second.name)
    done("update")
    done("inbetweens", count=2)
    for name in ("inspect", "extract_skeleton", "symmetrize"):
        done(name, tree=first.name)
    done("export_tree", tree=first.name, filepath=str(tmp_path / "tree.swc"))
    done("import_tree", filepath=str(tmp_path / "tree.swc"))
    done("variations", tree=first.name, count=3)
    done("compare", filepath=str(tmp_path / "table.csv"))
    done("fit")
    done("save_species", filepath=str(tmp_path / "species.npz"))
    done("load_species", filepath=str(tmp_path / "species.npz"))
    done("sample", count=2)
    done("wind", tree=first.name)
    done("rig", tree=first.name, bones=4)
    bpy.ops.mesh.primitive_plane_add(size=50)
    done("scatter", count=5, variants=1)


@pytest.mark.parametrize("while_writing", [False, True])
def test_esc_leaves_the_scene_as_it_was(bpy, click, while_writing):
    from scenes import census

    bpy.ops.arbormorph.add_examples(species="OAK", count=1)
    before, seen = census(), []

    def meanwhile(now):
        seen.append(census())
        return ESC if now.holds_scene == while_writing and now.fraction > 0 else TIMER

    assert click("variations", meanwhile, tree="Oak 1", count=4 if while_writing else 2000) == {"CANCELLED"}
    assert census() == before and (seen[-1] != before) == while_writing
    assert bpy.context.active_object.name == "Oak 1"


def test_an_error_in_the_worker_is_a_report(bpy, click, tmp_path):
    (tmp_path / "bad.swc").write_text("1 1 0 0 0 1 -1\n2 3 0 0 oops 1 1\n")
    with pytest.raises(RuntimeError, match=r"bad\.swc, line 2"):
        click("import_tree", filepath=str(tmp_path / "bad.swc"))


@pytest.mark.parametrize("mishap", ["no program", "exits", "no numba", "hangs"])
def test_where_no_worker_starts_the_work_is_done_in_blender(bpy, click, monkeypatch, tmp_path, mishap):
    from arbormorph.operators.common import engine

    engine.stop()
    bpy.ops.arbormorph.add_examples(species="OAK", count=1)
    bpy.ops.arbormorph.extract_skeleton(tree="Oak 1")  # so that only the worker finds the modules below
    module, code, reason = {
        "no program": ("unused", "", ""),
        "exits": ("sitecustomize", "import os; os._exit(53)", "status 53"),
        "no numba": ("numba", "raise ImportError('DLL load failed')", "DLL load failed"),
        "hangs": ("sitecustomize", "import time; time.sleep(100)", "does not answer"),
    }[mishap]
    (tmp_path / f"{module}.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(engine, "note", "")
    if mishap == "no program":
        monkeypatch.setattr("sys.executable", "")
    if mishap == "hangs":
        monkeypatch.setattr(engine, "_LONGEST_START", 0.2)
    assert click("extract_skeleton", tree="Oak 1") == {"FINISHED"}
    assert "computes in Blender" in engine.note and reason in engine.note and not engine.problem


def test_one_worker_serves_click_after_click(bpy):
    from arbormorph.operators.common import engine

    def process_id():
        with closing(engine.Computing(os.getpid)) as computing:
            wait_for(lambda: computing.has_finished)
            return computing.outcome()

    assert process_id() == process_id() != os.getpid()


def test_a_worker_that_dies_is_reported_and_one_that_is_orphaned_leaves():
    dying, orphan, busy_orphan = Worker(), Worker(), Worker()
    dying.submit(os.abort)
    busy_orphan.submit(partial(time.sleep, 100))
    wait_for(lambda: dying.has_finished(1) and busy_orphan.progress(1))
    with pytest.raises(am.ArbormorphError, match="the computing stopped"):
        dying.outcome(1)
    dying.stop()
    orphan._process.stdin.close()
    busy_orphan._process.stdin.close()
    wait_for(lambda: not orphan.is_alive and not busy_orphan.is_alive)
    assert not dying._folder.exists() and not orphan._folder.exists() and not busy_orphan._folder.exists()


def test_the_workers_threads_are_not_preempted_inside_numbas_type_lookup():
    worker = Worker()
    worker.submit(sys.getswitchinterval)
    wait_for(lambda: worker.has_finished(1))
    interval = worker.outcome(1)
    worker.stop()
    assert interval >= 1


def test_a_result_can_be_read_the_moment_that_it_is_announced():
    worker = Worker()
    try:
        for job in range(1, 201):
            worker.submit(partial(abs, -job))
            while not worker.has_finished(job):
                pass
            assert worker.outcome(job) == job
    finally:
        worker.stop()


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has DLL folders")
def test_the_worker_finds_the_runtime_of_blender_for_windows(bpy, tmp_path):
    from arbormorph.operators.common import engine

    (tmp_path / "blender.crt").mkdir()
    shutil.copy(Path(sys.base_prefix) / "vcruntime140.dll", tmp_path / "blender.crt" / "only-here.dll")
    without, given = Worker(), Worker(engine._dll_folders(str(tmp_path / "blender.exe")))
    try:
        for worker in (without, given):
            worker.submit(partial(exec, "import ctypes; ctypes.CDLL('only-here.dll')"))
        wait_for(lambda: without.has_finished(1) and given.has_finished(1))
        given.outcome(1)
        with pytest.raises(FileNotFoundError):
            without.outcome(1)
    finally:
        without.stop()
        given.stop()


def test_one_long_assignment_shows_progress_and_can_be_cancelled():
    def comb(power):
        heights = np.linspace(0, 1, 2500) ** power
        teeth = [am.Branch([(0, 0, height), (0.1, 0, height)], 0.001, 0) for height in heights]
        return am.Tree.from_branches([am.Branch([(0, 0, 0), (0, 0, 1)], 0.01), *teeth])

    heard = set()

    def listener(fraction, label):
        heard.add(fraction)
        if len({each for each in heard if 0.5 < each < 1}) > 2:
            raise am.Cancelled("Cancelled.")

    with pytest.raises(am.Cancelled), am.watching(listener):
        am.distance(comb(1), comb(1.3), rotation="none")
