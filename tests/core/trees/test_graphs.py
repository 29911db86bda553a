import numpy as np
import pytest
from arbormorph.core.support.arrays import grouped
from arbormorph.core.trees import graphs
from scipy.sparse import csgraph


def random_edges(seed, count, edges):
    pairs = np.sort(np.random.default_rng(seed).integers(count, size=(edges, 2)), axis=1)
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)


@pytest.mark.parametrize("seed", range(3))
def test_components_and_distances_are_scipys(seed):
    count = 40_000
    edges = np.random.default_rng(seed).permutation(random_edges(seed, count, 25_000 + 10_000 * seed))
    lengths = np.random.default_rng(seed).random(len(edges)) + 0.01
    graph = graphs.edge_graph(edges, count, lengths)
    pieces = graphs.components(edges, count)
    assert np.array_equal(pieces, csgraph.connected_components(graph, directed=False)[1])
    sources = np.arange(seed, count, 97)
    expected = csgraph.dijkstra(graph, False, sources, min_only=True)
    assert np.allclose(graphs.Paths(edges, lengths, pieces).distances_from(sources), expected)


def test_sorting_and_grouping_by_vertex_agree_with_plain_sorts():
    vertices, keys = np.random.default_rng(0).integers(30, size=(2, 1000))
    order, offsets = graphs.sorted_by(vertices, 32)
    assert np.array_equal(order, np.argsort(vertices, kind="stable")) and offsets[30:].tolist() == [1000] * 3
    for found, expected in zip(
        graphs.grouped_by_vertex(vertices, keys - 9), grouped(30 * vertices + keys), strict=True
    ):
        assert np.array_equal(found, expected)
