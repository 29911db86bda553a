"""Species, on one core; a matching is one `distance` with the default settings"""

import arbormorph.core as am
import numpy as np

from .measuring import DATA, peak_bytes, report, seconds


def run() -> None:
    folders = [*sorted((DATA / "species").glob("*")), *sorted((DATA / "neurons").glob("*"))]
    groups = {folder.name: [am.read_tree(path) for path in sorted(folder.iterdir())] for folder in folders}
    many = [am.example_tree("oak", seed) for seed in range(60)]
    with am.threads(1):
        for name, trees in ({"example oak": many[:6]} | groups).items():
            costs(name, trees)
        few, all_of_them = (lambda: am.fit(many[:6]).mean), (lambda: am.fit(many).mean)
        small, large = seconds(few, all_of_them, repeats=2)
        report("time of 60 example oaks against 6", large / small, at_most=15)
        report("memory of 60 example oaks against 6", peak_bytes(all_of_them) / peak_bytes(few), at_most=15)
    if groups:
        for name, trees in groups.items():
            variances = am.fit(trees[:6]).all_variances
            print(f"  cumulative variance of six {name}:", np.cumsum(variances / variances.sum()).round(2))
        labels = np.array([name for name, trees in groups.items() for _ in trees])
        distances = am.distance_matrix([tree for trees in groups.values() for tree in trees])
        np.fill_diagonal(distances, np.inf)
        right = labels[distances.argmin(axis=1)] == labels
        detail = ", ".join(f"{name} {right[labels == name].sum()}/{len(trees)}" for name, trees in groups.items())
        report("% whose nearest other tree is of their own species", 100 * right.mean(), detail=detail)


def costs(name: str, trees: list) -> None:
    model = am.fit(trees)
    model.sample(1)
    ring, fitting, sampling = seconds(
        lambda: [am.distance(a, b) for a, b in zip(trees, trees[1:] + trees[:1], strict=True)],
        lambda: am.fit(trees),
        lambda: model.sample(50),
        repeats=2,
    )
    report(f"{name}: matchings per example to fit", fitting / ring, at_most=12)
    report(f"{name}: matchings per sample", sampling / 50 / (ring / len(trees)), at_most=0.1)
