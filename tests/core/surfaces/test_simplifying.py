import arbormorph.core as am
import numpy as np
from arbormorph.core.meshing.meshes import static_mesh
from arbormorph.core.meshing.tree_mesh import realize_leaves
from arbormorph.core.support.settings import LookSettings
from arbormorph.core.surfaces import collapsing, simplifying


def simplified(whole):
    """A quarter of it, and the squared error of its silhouettes."""
    simplifier = simplifying.Simplifier(whole.mesh, whole.skeletons[0], {}, simplifying.QUICK)
    mesh, _ = simplifier.within(len(whole.triangles) // 4)
    return mesh, ((simplifier._views.transmittance - simplifier._views.target) ** 2).sum()


def test_a_heavy_tree_is_shared_among_threads_at_little_cost_to_its_silhouette(monkeypatch):
    whole = realize_leaves(static_mesh(am.example_tree("oak", 1, 0.7), LookSettings(leaves=2000)))
    _, error = simplified(whole)
    monkeypatch.setattr(simplifying, "_BAND", 500)
    monkeypatch.setattr(collapsing, "_BATCH", 2000)
    with am.threads(1):
        alone, _ = simplified(whole)
    with am.threads(3):
        shared, shared_error = simplified(whole)
    assert np.array_equal(alone.vertices, shared.vertices) and np.array_equal(alone.corners, shared.corners)
    assert len(shared.triangles) <= len(whole.triangles) // 4
    assert shared_error != error and shared_error < 1.3 * error
