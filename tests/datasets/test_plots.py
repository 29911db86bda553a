"""Datasets of forest plots, read back as their users' loaders would."""

import csv
import json
import shutil

import arbormorph.core as am
import laspy
import numpy as np
import pytest
from arbormorph import datasets
from arbormorph.cli import main
from arbormorph.core.support.arrays import norm, unit
from arbormorph.core.trees.mesh import Material, mesh_of_faces
from arbormorph.datasets import lidar, plots
from arbormorph.datasets.ray_casting import RayScene
from arbormorph.datasets.settings import DatasetSettings
from helpers import FIXTURES, distances_to, run_python

FLAGS = "--plot 24 --density 200 --variants 2 --leaves 600 --sides 5 --flare 0 --seed 2 --points 4000 --noise 0"


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name, file in (("oak", "=oak"), ("spruce", "spruce")):
        am.fit([am.example_tree(name, seed, 0.5) for seed in range(2)]).save(folder / f"{file}.npz")
    return [str(each) for each in sorted(folder.iterdir())]


def make(models, folder, flags):
    return main(["dataset", *models, "-o", str(folder), *flags.split()])


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def table_in(home):
    return list(csv.DictReader((home / "trees.csv").read_text().splitlines()))


def test_rays_meet_the_nearest_triangle_of_any_instance():
    random = np.random.default_rng(1)
    corners = random.uniform(-1, 1, (37, 1, 3)) + random.uniform(-0.4, 0.4, (37, 3, 3))
    matrices = np.tile(np.eye(4), (5, 1, 1))
    matrices[:, :3] += random.uniform(-0.6, 0.6, (5, 3, 4))
    mesh = mesh_of_faces(corners.reshape(-1, 3), [np.arange(111).reshape(-1, 3)])
    origins, ways = random.uniform(-2, 2, (300, 3)), unit(random.normal(size=(300, 3)))
    hits = RayScene([mesh], np.zeros(5, np.int64), matrices, {}).cast(origins, ways)
    a, b, c = (
        (corners @ matrices[:, None, :3, :3].swapaxes(2, 3) + matrices[:, None, None, :3, 3])
        .reshape(-1, 3, 3)
        .swapaxes(0, 1)
    )
    for origin, way, distance, instance in zip(origins, ways, hits.distances, hits.instances, strict=True):
        u, v, t = np.linalg.solve(np.stack([b - a, c - a, 0 * a - way], axis=2), (origin - a)[..., None])[..., 0].T
        t[(u < 0) | (v < 0) | (u + v > 1) | (t < 0)] = np.inf
        assert distance == pytest.approx(t.min(), abs=1e-4) and instance == (
            t.argmin() // 37 if t.min() < np.inf else -1
        )


def test_rays_pass_through_a_textures_holes():
    square = np.array([(0.0, 0), (1, 0), (1, 1), (0, 1)])
    mesh = mesh_of_faces(np.column_stack([square, np.ones(4)]), [np.arange(4)[None]], square)
    scene = RayScene(
        [mesh], np.zeros(1, np.int64), np.eye(4)[None], {Material(): np.array([[True, False], [False, False]])}
    )
    hits = scene.cast(np.column_stack([0.25 + square / 2, np.zeros(4)]), np.tile((0.0, 0, 1), (4, 1)))
    assert hits.instances.tolist() == [0, -1, -1, -1]


@pytest.mark.parametrize("platform", ["ground", "air"])
def test_every_point_lies_on_what_its_labels_name(models, tmp_path, platform):
    assert make(models, tmp_path, f"-n 1 {FLAGS} --platform {platform} --beam 2 --shares 3,1") == 0
    home = tmp_path / "items" / "000000"
    cloud = laspy.read(home / "cloud.laz")
    rows = table_in(home)
    assert len(cloud) == 4000 and set(cloud.part) == {0, 1, 2} and 1 < max(cloud.return_number) <= 3
    assert [row["species"] for row in rows].count("'=oak") == 9 and len(rows) == 12
    settings = DatasetSettings.of(json.loads((tmp_path / "dataset.json").read_text())["settings"])
    plot = plots.make_plot(list(map(am.load_model, models)), ["=oak", "spruce"], 0, settings, {})
    assert np.abs(plot.ground_at(cloud.xyz[cloud.part == 0, :2]) - cloud.xyz[cloud.part == 0]).max() < 1e-3
    assert np.array_equal(cloud.part == 0, cloud.tree_id == 0) and np.array_equal(
        cloud.species, plot.species[cloud.tree_id]
    )
    for row, choice, matrix in zip(rows, plot.choices, plot.matrices, strict=True):
        own = cloud.tree_id == int(row["tree_id"])
        mesh = plot.variants[choice].mesh
        a, b, c = (mesh.vertices @ matrix[:3, :3].T + matrix[:3, 3])[mesh.triangles].swapaxes(0, 1)
        is_leaf, branches = (mesh.layers[name].values[mesh.triangles[:, 0]] for name in ("foliage", "branch_id"))
        for point, part, branch in list(zip(cloud.xyz[own], cloud.part[own], cloud.branch_id[own], strict=True))[::10]:
            named = (branches == branch) & (is_leaf == part - 1)
            sides = [np.cross(p[named] - point, q[named] - point) for p, q in ((a, b), (b, c), (c, a))]
            perimeters = norm(a - b) + norm(b - c) + norm(c - a)
            assert ((sum(map(norm, sides)) - norm(sum(sides))) / perimeters[named]).min() < 5e-4
        skeleton = am.read_tree(home / "skeletons" / f"{int(row['tree_id']):05}.swc", up="z")
        assert (
            distances_to(skeleton, cloud.xyz[own & (cloud.part == 1)][:50]).max(initial=0) < 1.1 * skeleton.radii.max()
        )
        assert (
            float(row["height"]) == pytest.approx(skeleton.height, rel=0.25)
            and 0 < float(row["dbh"]) <= 2 * skeleton.radii.max()
        )
        volume = np.pi * (skeleton.radii**2 * skeleton.steps).sum()
        assert float(row["wood_volume"]) == pytest.approx(volume, rel=0.25)


def test_winter_has_no_leaves_on_a_broadleaf_and_noise_is_along_the_ray(models):
    species = list(map(am.load_model, models))
    settings = DatasetSettings(
        plot=24, variants=1, leaves=300, points=3000, min_season=0.99, max_season=0.99, noise=0, platform="air"
    )
    plot = plots.make_plot(species, ["oak", "spruce"], 0, settings, {})
    found = next(lidar.scan(plot, settings, np.random.default_rng(0)))
    assert set(plot.species[found.trees[plot.scene.parts[found.triangles] == 2]]) == {1}
    noisy = next(lidar.scan(plot, DatasetSettings.of(vars(settings) | {"noise": 0.01}), np.random.default_rng(0)))
    heights = noisy.points[plot.scene.parts[noisy.triangles] == 0]
    assert np.std(heights[:, 2] - plot.ground_at(heights[:, :2])[:, 2]) == pytest.approx(0.01 * plot.top, rel=0.15)


def test_plots_resume_have_the_same_bytes_on_two_workers_and_splits_share_no_variant(models, tmp_path):
    flags = f"{FLAGS} --points 500 --no-skeleton --validation 0.3 --test 0.3"
    assert make(models, tmp_path / "a", f"-n 1 {flags}") == make(models, tmp_path / "a", f"-n 3 {flags}") == 0
    assert make(models, tmp_path / "b", f"-n 3 {flags} --workers 2") == 0
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    splits = json.loads((tmp_path / "a" / "splits.json").read_text())
    assert list(map(len, splits.values())) == [2, 1, 0]
    shapes = [
        {
            round(float(row["wood_volume"]) / float(row["age"]) ** 3, 3)
            for home in homes
            for row in table_in(tmp_path / "a" / home)
        }
        for homes in splits.values()
    ]
    assert not shapes[0] & shapes[1]
    assert make(models[::-1], tmp_path / "a", f"-n 3 {flags}") == 2


def test_cocos_own_evaluation_of_the_truth_is_1(bpy, models, tmp_path):
    from arbormorph.scene.output import studio

    coco, evaluation = pytest.importorskip("pycocotools.coco"), pytest.importorskip("pycocotools.cocoeval")
    assert make(models, tmp_path, f"-n 1 {FLAGS} --points 0 --views 2 --resolution 96") == 0
    truth = coco.COCO(tmp_path / "annotations" / "instances_train.json")
    for kind in ("bbox", "segm", "keypoints"):
        kept = [each | {"score": 1} for each in truth.anns.values() if each["num_keypoints"] or kind != "keypoints"]
        judge = evaluation.COCOeval(truth, truth.loadRes(kept), kind)
        judge.params.kpt_oks_sigmas = np.full(5, 0.05)
        judge.evaluate(), judge.accumulate(), judge.summarize()
        assert judge.stats[0] == 1
    for number, image in enumerate(truth.imgs.values()):
        stem = str(tmp_path / image["file_name"]).removesuffix("colour.png")
        trees = np.rint(studio.pixels_of(f"{stem}trees.png")[::-1, :, 0] * 65535)
        boxes = np.loadtxt(f"{stem}colour.txt", ndmin=2)
        for each, (kind, x, _, width, _) in zip(truth.imgToAnns[image["id"]], boxes, strict=True):
            assert np.array_equal(truth.annToMask(each), trees == each["tree_id"])
            assert (kind + 1, 96 * (x - width / 2)) == pytest.approx((each["category_id"], each["bbox"][0]), abs=1e-3)
        depths, normals = np.load(f"{stem}depth.npy"), np.load(f"{stem}normals.npy").astype(float)
        assert np.allclose(norm(normals), depths > 0, atol=1e-2) and (depths == 0).any() == (number == 0)
        blue = studio.pixels_of(f"{stem}colour.png")[::-1, :, 2]
        assert number or ((blue > 0.8) == (depths == 0)).mean() > 0.85  # the sky is where the labels have it
    assert (tmp_path / "train.txt").read_text().split() == [f"./{each['file_name']}" for each in truth.imgs.values()]


def test_a_single_asset_is_scanned_with_its_leaves_and_its_ground(bpy, made, tmp_path):
    import arbormorph

    trunk, crown = made.add_asset("Ash", tree=am.example_tree("oak", 1, 0.5), cards=500)
    bpy.ops.arbormorph.export_morph(morph=made.joined(trunk, crown).name, filepath=str(tmp_path / "ash.glb"))
    model = am.fit([arbormorph.read_tree(tmp_path / "ash.glb")])
    datasets.generate(model, tmp_path / "a", 1, points=3000, platform="ground", noise=0)
    cloud = laspy.read(tmp_path / "a" / "items" / "000000" / "cloud.laz")
    skeleton = am.read_tree(tmp_path / "a" / "items" / "000000" / "skeleton.swc", up="z")
    assert set(cloud.part) == {0, 1, 2} and 0 < np.load(tmp_path / "a" / "cutouts.npy").mean() < 1
    assert distances_to(skeleton, cloud.xyz[cloud.part == 1]).max() < 2 * skeleton.radii.max()

    model.save(tmp_path / "ash.npz")
    code = "import sys; sys.modules['bpy'] = None; from arbormorph.cli import main; print(main(sys.argv[1:]))"
    assert (
        run_python(code, "dataset", tmp_path / "ash.npz", "--plot", 40, "--points", 9, "-o", tmp_path / "b").split()[-1]
        == "2"
    )
    assert not (tmp_path / "b").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--plot 3", "too small"), ("--plot 30 --shares 1", "shares must be 2"), ("", "takes one species"),
     ("--plot 30 --mesh obj", "no mesh"), ("--plot 30 --test 0.95", "more than 1")],
)  # fmt: skip
def test_a_bad_request_is_refused_before_any_work(models, tmp_path, capsys, flags, cause):
    assert make(models, tmp_path / "a", flags) == 2 and cause in capsys.readouterr().err
    assert not (tmp_path / "a").exists()


def test_a_dataset_of_version_2_resumes(tmp_path):
    shutil.copy(FIXTURES / "dataset-v2.json", tmp_path / "dataset.json")
    manifest = datasets.generate(am.load_model(FIXTURES / "species-v1.npz"), tmp_path, 2, plot=40, density=20)
    assert [json.loads(line)["measures"]["trees"] for line in manifest.read_text().splitlines()] == [3, 3]
