import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from types import SimpleNamespace

import arbormorph.core as am
import numpy as np
import pytest
from arbormorph import datasets
from arbormorph.cli import main
from arbormorph.core.support.arrays import lerp_at, norm
from arbormorph.core.surfaces.scanning import View, scan
from helpers import FIXTURES, apart, random_tree, run_python

FLAGS = ["--seed", "3", "--mesh", "ply", "--points", "300"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "m.npz"
    am.fit([random_tree(seed) for seed in range(3)]).save(path)
    return str(path)


@pytest.fixture(scope="module")
def scheduler():
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster.scheduler_address


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def make(model, folder, count, *flags):
    return main(["dataset", model, "-n", str(count), "-o", str(folder), *flags])


def ply_points(path):
    header, _, body = path.read_bytes().partition(b"end_header\n")
    rows = np.frombuffer(body, [("xyz", "<f4", 3), ("id", "<i4"), ("level", "<i4")], int(header.split()[6]))
    return rows["xyz"].astype(float), rows["id"]


@pytest.mark.parametrize(("count", "flags"), [(40, FLAGS), (5, ["--mesh", "glb", "--leaves", "20"])])
def test_the_bytes_are_the_same_however_the_work_is_spread(model, scheduler, tmp_path, count, flags):
    for name, more in (("one", []), ("two", ["--workers", "2"]), ("dask", ["--scheduler", scheduler])):
        assert make(model, tmp_path / name, count, *flags, *more) == 0
    assert contents(tmp_path / "one") == contents(tmp_path / "two") == contents(tmp_path / "dask")
    records = [json.loads(line) for line in (tmp_path / "one" / "manifest.jsonl").read_text().splitlines()]
    assert [record["index"] for record in records] == list(range(count)) and records[0]["version"] == 1
    tree = am.load_model(model).sample(2, seed=records[1]["seed"])[1]
    assert (
        records[1]["measures"] == tree.measures()
        and apart(tree, am.read_tree(tmp_path / "one" / records[1]["files"][0])) < 1e-9
    )


def test_distance_and_fit_on_a_cluster(scheduler, tmp_path, capsys):
    names = [str(tmp_path / f"{seed}.swc") for seed in range(4)]
    for seed, name in enumerate(names):
        am.write_tree(random_tree(seed), name)
    results = []
    for more in ([], ["--scheduler", scheduler]):
        assert (
            main(["distance", *names, "--json", *more])
            == main(["fit", *names, "-o", str(tmp_path / "m.npz"), *more])
            == 0
        )
        results.append((capsys.readouterr().out, (tmp_path / "m.npz").read_bytes()))
    assert results[0] == results[1]


def workers_of(process):
    children = open(f"/proc/{process.pid}/task/{process.pid}/children").read().split()  # noqa: SIM115
    return [int(pid) for pid in children if b"spawn_main" in open(f"/proc/{pid}/cmdline", "rb").read()]


@pytest.mark.skipif(sys.platform != "linux", reason="finds its own workers through /proc")
@pytest.mark.parametrize("mishap", ["killed", "dead worker", "full disk"])
def test_a_broken_run_leaves_whole_files_and_resumes(model, tmp_path, mishap):
    count, folder = 150, tmp_path / "broken"
    assert make(model, tmp_path / "whole", count, *FLAGS) == 0
    whole = contents(tmp_path / "whole")
    flags = [*FLAGS, "--workers", "2"]
    if mishap == "full disk":
        assert make(model, folder, 20, *FLAGS) == 0
        for name in ("manifest.jsonl", "sheet.png"):
            (folder / name).unlink()
    # The limit is far below a mesh's size, and cuts a write short just as a full disk does.
    limit = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)); " if mishap == "full disk" else ""
    )
    command = [
        sys.executable,
        "-c",
        f"{limit}from arbormorph.cli import command; command()",
        "dataset",
        model,
        "-n",
        str(count),
        "-o",
        folder,
    ]
    with subprocess.Popen([*command, *flags], stderr=subprocess.PIPE, text=True) as process:
        if mishap != "full disk":
            while process.poll() is None and not (folder / "items" / "000005").exists():
                time.sleep(0.002)
            os.kill(process.pid if mishap == "killed" else workers_of(process)[0], signal.SIGKILL)
        message = process.communicate(timeout=120)[1]
    assert mishap == "killed" or (process.returncode == 2 and message.count("\n") == 1)
    left = contents(folder)
    assert "manifest.jsonl" not in left and all(whole[name] == content for name, content in left.items())
    assert make(model, folder, count, *FLAGS) == 0 and contents(folder) == whole


def test_another_folder_or_a_silent_scheduler_is_refused(model, tmp_path, capsys, monkeypatch):
    from arbormorph.datasets import workers

    monkeypatch.setattr(workers, "_PATIENCE", 1)
    assert make(model, tmp_path / "a", 3) == 0
    before, has_dask = contents(tmp_path), find_spec("distributed")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for folder, count, flags, cause in (
            ("a", 3, ["--seed", "1"], "other settings (seed)"),
            ("a", 2, [], "(count)"),
            (".", 3, [], "other files"),
            ("b", 0, [], "count"),
            (
                "b",
                3,
                ["--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}"],
                "no Dask scheduler" if has_dask else "needs Dask",
            ),
        ):
            assert make(model, tmp_path / folder, count, *flags) == 2 and cause in capsys.readouterr().err
    assert contents(tmp_path) == before and not (tmp_path / "b").exists()


def test_a_dataset_of_version_1_resumes(tmp_path):
    (tmp_path / "dataset.json").write_bytes((FIXTURES / "dataset-v1.json").read_bytes())
    manifest = datasets.generate(am.load_model(FIXTURES / "species-v1.npz"), tmp_path, 2, seed=1)
    assert len(manifest.read_text().splitlines()) == 2


def test_points_lie_on_their_own_branch_and_ids_agree_everywhere(model, tmp_path):
    code = "import sys; sys.modules['bpy'] = None; from arbormorph.cli import main; sys.exit(main())"
    run_python(code, "dataset", model, "-n", 2, "-o", tmp_path, "--points", 2000, "--noise", 0, "--mesh", "obj")
    tree, item = am.load_model(model).sample(2)[1], tmp_path / "items" / "000001"
    labels, (points, ids) = json.loads((item / "labels.json").read_text()), ply_points(item / "cloud.ply")
    branches = np.array([labels["branches"].index(value) for value in ids])
    misses = [min(miss_of(tree[branch], point)) for branch, point in zip(branches, points, strict=True)]
    assert len(points) == 2000 and max(misses) < 1e-5 and len(set(ids)) > len(tree) / 2
    mean = am.read_tree(tmp_path / "mean.txtskl")
    assert mean.parents[labels["branches"]].tolist() == labels["parents"]
    nodes = np.loadtxt(item / "skeleton.swc")[:, 2:5]
    own = np.array([labels["branches"].index(value) for value in labels["nodes"]])
    assert norm(tree.points_at(own, tree.nearest_fractions(own, nodes)) - nodes).max() < 1e-9


def miss_of(branch, point):
    """From the surface of each of the branch's cones."""
    axes = np.diff(branch.points, axis=0)
    shares = (((point - branch.points[:-1]) * axes).sum(axis=1) / (axes**2).sum(axis=1)).clip(0, 1)
    segments = np.arange(len(axes))
    return np.abs(norm(point - lerp_at(branch.points, segments, shares)) - lerp_at(branch.radii, segments, shares))


def test_scanners_see_only_the_near_side_and_err_in_range():
    pole = am.Tree.from_branches([am.Branch([(0, 0, 0), (0, 0, 4)], 0.5), am.Branch([(0, 0, 1), (0.1, 0, 3)], 0.1, 0)])
    points, branches = scan(pole, np.random.default_rng(0), 3000, 1, 0)
    assert not branches.any() and (points[:, :2] @ points[:, :2].mean(axis=0) > 0).all()
    noisy, _ = scan(pole, np.random.default_rng(0), 3000, 1, 0.002)
    assert 0.004 < np.std(norm(noisy[:, :2])) < 0.008


def test_the_mask_and_depth_agree_with_the_saved_camera(model, tmp_path, bpy):
    datasets.generate(am.load_model(model), tmp_path, 1, views=2, resolution=200, sides=64, flare=0, leaves=5)
    tree, item = am.load_model(model).sample(1)[0], tmp_path / "items" / "000000"
    assert not bpy.data.objects and len(bpy.data.scenes) == 1
    for view in range(2):
        camera = json.loads((item / f"view{view}_camera.json").read_text())
        mask, depth = (np.load(item / f"view{view}_{name}.npy") for name in ("mask", "depth"))
        matrix, intrinsics = np.array(camera["world_to_camera"]), np.array(camera["intrinsics"])
        inner = (tree.fractions > 0.15) & (tree.fractions < 0.9)
        seen = tree.points[inner] @ matrix[:3, :3].T + matrix[:3, 3]
        columns, rows = np.rint((seen @ intrinsics.T)[:, :2] / seen[:, 2:]).astype(int).T
        visible = np.abs(depth[rows, columns] - seen[:, 2]) < 1.2 * tree.radii[inner]
        assert visible.mean() > 0.4 and (mask[rows, columns] == tree.attributes["id"][inner])[visible].mean() > 0.95
        depths, hits = View(-matrix[:3, :3].T @ matrix[:3, 3], matrix[:3, :3], intrinsics[0, 0] / 200).cast(tree, 200)
        wood = (mask >= 0) & (hits >= 0)
        assert wood.sum() > 0.95 * (mask >= 0).sum() and (mask[wood] == tree.attributes["id"][hits[wood]]).mean() > 0.98
        assert np.median(np.abs(depths[wood] - depth[wood])) < 0.005 and {-1, -2} < set(mask.ravel())


def test_a_scheduler_that_has_no_workers_or_loses_them_is_given_up(monkeypatch, caplog):
    pytest.importorskip("distributed")
    from arbormorph.datasets import workers
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_PATIENCE", 1)
    monkeypatch.setattr(workers, "_RESTART_PATIENCE", 0.2)
    with LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", worker_dashboard_address="127.0.0.1:0"
    ) as cluster:
        with datasets.cluster_mapper(cluster.scheduler_address) as mapper:
            assert mapper(abs, [-1, -2]) == [1, 2]
            cluster.scale(0)
            cluster.sync(cluster._correct_state)
            with pytest.raises(am.ArbormorphError, match="no workers"):
                mapper(abs, [-1])
        assert "no workers left" in caplog.text
        with pytest.raises(am.ArbormorphError, match="no workers"), datasets.cluster_mapper(cluster.scheduler_address):
            pass


@pytest.mark.parametrize("has_nameless_files", [True, False])
def test_two_runs_of_one_task_do_not_race(model, tmp_path, monkeypatch, has_nameless_files):
    if not has_nameless_files:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    species = am.load_model(model)
    datasets.generate(species, tmp_path / "once", 24)
    datasets.generate(species, tmp_path / "twice", 1)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: datasets.generate(species, tmp_path / "twice", 24), range(3)))
    assert contents(tmp_path / "twice") == contents(tmp_path / "once")
    assert not list(tmp_path.rglob(".arbormorph*"))


def test_windows_gets_no_more_processes_than_it_can_wait_for(monkeypatch):
    from arbormorph.datasets import workers

    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    with workers.processes(100) as pool:
        assert pool.width == 61
