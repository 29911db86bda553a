"""Counting the pieces of a surface: groups of faces that touch or intersect."""

import numpy as np
from arbormorph.core.trees.graphs import components
from mathutils.bvhtree import BVHTree

TOUCH = 0.002  # of the height


def pieces_of(vertices, triangles):
    """For each triangle, the number of its piece."""
    reach = TOUCH * np.ptp(vertices[:, 2])
    places = np.unique(np.round(vertices / (0.01 * reach)).astype(np.int64), axis=0, return_inverse=True)[1].ravel()
    corners = places[triangles]
    labels = components(np.vstack([corners[:, :2], corners[:, 1:]]), places.max() + 1)[corners[:, 0]]
    labels = np.unique(labels, return_inverse=True)[1]
    if not labels.any():
        return labels
    points = vertices.tolist()
    search = BVHTree.FromPolygons(points, triangles.tolist(), all_triangles=True)
    crossing = np.array(search.overlap(search), np.int64).reshape(-1, 2)
    labels = components(labels[crossing], labels.max() + 1)[labels]
    # What crosses nothing may still rest on something: a corner of either lies on a face of the other.
    owners = np.full(len(vertices), -1)
    owners[triangles] = labels[:, None]
    largest = np.bincount(labels).argmax()
    loose = np.flatnonzero(labels != largest)
    if not len(loose):
        return np.zeros_like(labels)
    among_loose = BVHTree.FromPolygons(points, triangles[loose].tolist(), all_triangles=True)
    near = []
    for vertex in np.flatnonzero(owners >= 0).tolist():
        tree, faces = (among_loose, loose) if owners[vertex] == largest else (search, range(len(triangles)))
        near += [(owners[vertex], labels[faces[hit[2]]]) for hit in tree.find_nearest_range(points[vertex], reach)]
    labels = components(np.array(near, np.int64), labels.max() + 1)[labels]
    return np.unique(labels, return_inverse=True)[1]
