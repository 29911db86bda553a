"""Point clouds, beside sylva-rs and pytlidar (TreeQSM)"""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import arbormorph.core as am
import numpy as np
from arbormorph.core import formats
from arbormorph.core.morphing.course import spread_over
from arbormorph.core.support.arrays import Floats, dot, norm
from arbormorph.core.surfaces.scanning import scan
from arbormorph.core.trees.tree import Tree
from scipy.spatial import cKDTree

from .measuring import DATA, report, seconds

_HERE = Path(__file__).parent
_PEERS = Path(os.environ.get("ARBORMORPH_PEERS", _HERE.parent / ".venv-peers")) / "bin" / "python"
_SCANNED_POINTS, _SCANNERS, _NOISE = 100_000, 3, 0.0005
_BARE_TREES = ("Lille_11.xyz", "archi_1.las", "coffeetree.txt", "tree7.xyz", "tree13.xyz")  # whose wood shows
_NEAR = 0.01  # of the height
Cones = tuple[Floats, Floats, Floats, Floats]  # starts, ends, and the radii at both


def cones_of(tree: Tree) -> Cones:
    ends = np.flatnonzero(tree.steps > 0)
    return tree.points[ends - 1], tree.points[ends], tree.radii[ends - 1], tree.radii[ends]


def fit_of(points: Floats, cones: Cones) -> tuple[float, float]:
    """The median distance from a point to the nearest bark, and the length of the wood."""
    starts, ends, first, last = cones
    axes, misses = ends - starts, []
    for part in np.array_split(points[:: len(points) // 3000 + 1], 30):
        spokes = part[:, None] - starts
        fractions = (dot(spokes, axes) / np.maximum(dot(axes, axes), 1e-30)).clip(0, 1)
        misses.append(
            np.abs(norm(spokes - fractions[..., None] * axes) - first - fractions * (last - first)).min(axis=1)
        )
    return float(np.median(np.concatenate(misses))), float(norm(axes).sum())


def beside_peers(folder: Path) -> None:
    for name in _BARE_TREES:
        points = formats.read_scan(DATA / "clouds" / name).points
        np.save(folder / f"{Path(name).stem}.npy", points - points.min(axis=0))
    for peer in ("pytlidar", "sylva"):
        command = [_PEERS, _HERE / "scan_peers.py", peer, folder]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"MPLBACKEND": "Agg"})
    for path in sorted(folder.glob("*.npy")):
        points = np.load(path)
        miss, length = fit_of(points, cones_of(am.tree_from_points(points)))
        (time,) = seconds(partial(am.tree_from_points, points), repeats=5)
        print(f"  {path.stem}: {miss * 1e3:.1f} mm, {length:.0f} m of wood, {time * 1e3:.0f} ms")
        for peer, most_miss, least_speed in (("sylva", 1, 1), ("pytlidar", 1.25, 20)):
            with np.load(path.with_suffix(f".{peer}.npz")) as found:
                rows, their_time = found["cylinders"], float(found["seconds"])
            if not len(rows):
                print(f"    {peer} failed")
                continue
            starts, axes, lengths, radii = rows[:, :3], rows[:, 3:6], rows[:, 6:7], rows[:, 7]
            their_miss, their_length = fit_of(points, (starts, starts + axes * lengths, radii, radii))
            report(f"  median distance, against {peer}", miss / their_miss, at_most=most_miss)
            report(f"  speed, against {peer}", their_time / time, at_least=least_speed)
            if peer == "pytlidar":
                report(f"  length of wood, against {peer}", length / their_length, at_most=1.5)


def scanned(tree: Tree, count: int) -> Floats:
    return scan(tree, np.random.default_rng(1), count, _SCANNERS, _NOISE)[0]


def against_truth(trees: list[Tree]) -> None:
    rows = []
    for truth in trees:
        points, near = scanned(truth, _SCANNED_POINTS), _NEAR * truth.height
        found = am.tree_from_points(points)
        real, ours = (spread_over(each, 100_000)[0] + each.points[0] for each in (truth, found))
        seen = real[cKDTree(points).query(real)[0] < near]
        fractions = ((cKDTree(a).query(b[::5])[0] < near).mean() for a, b in ((ours, seen), (real, ours)))
        rows.append((*fractions, abs(found[0].radii.max() / truth[0].radii.max() - 1)))
    recall, precision, error = 100 * np.array(rows).T
    report("% of the scanned wood that is found, worst", recall.min(), at_least=90)
    report("% of what is found that is real, worst", precision.min(), at_least=95)
    report("% of error in the trunk's radius, worst", error.max(), at_most=10)


def run() -> None:
    paths = sorted((DATA / "trees").glob("*.txtskl"))
    against_truth([am.read_tree(path) for path in paths] or [am.example_tree(name) for name in am.EXAMPLE_SPECIES])
    clouds = [scanned(am.example_tree("oak"), count) for count in (10_000, 100_000, 1_000_000)]
    small, middle, large = seconds(*(partial(am.tree_from_points, each) for each in clouds), repeats=3)
    report("time of 100,000 points against 10,000", middle / small, at_most=13)
    report("time of 1,000,000 points against 100,000", large / middle, at_most=13, detail=f"{large:.2f} s")
    if DATA.is_dir() and _PEERS.exists():
        with tempfile.TemporaryDirectory() as folder:
            beside_peers(Path(folder))
