"""The distances among trees, clustered, as a table and a plot."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from ..support.arrays import Floats, Ints
from ..support.errors import ArbormorphError
from ..support.files import PathLike, check_output, writing
from ..support.labels import as_csv_text, distinct
from ..trees.tree import Tree
from .metric import checked_trees, distance_matrix

_CELL, _DENDROGRAM = 22, 140


@dataclass(frozen=True)
class Comparison:
    """The distances among trees, and their clusters. Make one with `compare`.

    Attributes:
        names: The name of each of the m trees.
        distances: (m, m) elastic distances.
        linkage: (m - 1, 4) scipy linkage matrix, by average distance.
        order: (m,) indices that put like trees side by side.
        clusters: (m,) cluster of each tree, counted from 1.
    """

    names: list[str]
    distances: Floats
    linkage: Floats
    order: Ints
    clusters: Ints

    def save(self, path: PathLike) -> None:
        """Write the table, and beside it the plot, as an SVG of the same name.

        Args:
            path: A `.csv` file.
        """
        if Path(path).suffix.lower() != ".csv":
            raise ArbormorphError(f"{path}: the extension must be .csv.")
        check_output(path, [Path(path).with_suffix(".svg")])
        with writing(path) as draft:
            draft.write_text(self.table(), "utf-8-sig", "replace", newline="")
            draft.with_suffix(".svg").write_text(self.plot(), "utf-8", "replace")

    def table(self) -> str:
        # A leading quote keeps a spreadsheet from running a name as a formula.
        """The distances as a table.

        Returns:
            CSV text with a row for each tree, in `order`: its name, its cluster and its distances.
        """
        names = list(map(as_csv_text, self.names))
        text = io.StringIO()
        rows = ([names[i], self.clusters[i], *self.distances[i, self.order].tolist()] for i in self.order)
        csv.writer(text).writerows([["tree", "cluster", *(names[i] for i in self.order)], *rows])
        return text.getvalue()

    def plot(self) -> str:
        """A dendrogram beside the matrix, in which dark is alike.

        Returns:
            SVG text.
        """
        count, top = len(self.names), self.distances.max() or 1
        side, margin = count * _CELL, 8 * max(map(len, self.names)) + 16
        # `authorship` knows our plots by their first three lines.
        parts = [f'<text x="0" y="-10">Distance: dark 0, light {top:.3g}</text>']
        spots = {int(leaf): (0.0, (row + 0.5) * _CELL) for row, leaf in enumerate(self.order)}
        for step, (left, right, height, _) in enumerate(self.linkage):
            (x1, y1), (x2, y2), x = spots[int(left)], spots[int(right)], -_DENDROGRAM * height / top
            parts.append(f'<path d="M{x1:.1f} {y1}H{x:.1f}V{y2}H{x2:.1f}" fill="none" stroke="black"/>')
            spots[count + step] = x, (y1 + y2) / 2
        for row, leaf in enumerate(self.order):
            name = escape("".join(letter if letter.isprintable() else " " for letter in self.names[leaf]))
            parts.append(f'<text x="{side + 6}" y="{row * _CELL + 15}">{name}</text>')
            parts.append(f'<text transform="translate({row * _CELL + 7} {side + 6}) rotate(90)">{name}</text>')
            for column, value in enumerate(self.distances[leaf, self.order] / top):
                colour = "".join(
                    f"{round(dark + (light - dark) * value**2):02x}"
                    for dark, light in ((10, 250), (70, 248), (40, 215))
                )
                parts.append(
                    f'<rect x="{column * _CELL}" y="{row * _CELL}" width="{_CELL}" height="{_CELL}" fill="#{colour}"/>'
                )
        width, height = _DENDROGRAM + 10 + max(side + margin, 220), 30 + side + margin
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            'font-family="sans-serif" font-size="13">\n'
            f'<rect width="{width}" height="{height}" fill="white"/><g transform="translate({_DENDROGRAM + 10} 30)">\n'
            + "\n".join(parts)
            + "\n</g></svg>\n"
        )


def compare(trees: Sequence[Tree], names: Sequence[str] | None = None, **settings: Any) -> Comparison:
    """Measure and cluster trees. Clusters are cut where the dendrogram has its widest gap.

    Args:
        trees: Two or more trees.
        names: A name for each.
        **settings: As for `distance`. By default `hierarchy` is "auto" if a tree has no branches of its own, since
            their split is then an accident.

    Returns:
        The distances and the clusters.
    """
    names = [f"Tree {k + 1}" for k in range(len(trees))] if names is None else distinct(list(names))
    if len(trees) < 2 or len(names) != len(trees):
        raise ArbormorphError(f"comparing needs two trees or more, each with a name; there are {len(trees)}.")
    if str(settings.get("hierarchy", "usual")).lower() == "usual":
        settings["hierarchy"] = "keep" if all(tree.has_own_branches for tree in checked_trees(trees)) else "auto"
    distances = distance_matrix(trees, **settings)
    linkage = hierarchy.linkage(squareform(distances), "average", optimal_ordering=True)
    _, _, heights, _ = linkage.T
    cut = heights[np.diff(heights).argmax() if len(heights) > 1 else 0]
    return Comparison(
        names, distances, linkage, hierarchy.leaves_list(linkage), hierarchy.fcluster(linkage, cut, "distance")
    )
