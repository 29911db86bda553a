"""Cylinder tables, RSML and Neurolucida in the forms in which their own programs write them."""

import csv

import arbormorph as am
import numpy as np
import pytest
from arbormorph.api.reading import read_all
from helpers import SHARED, needs_shared

# A trunk of two cylinders, and a limb: length, radius, parent from 0, start, direction.
CYLINDERS = [(2, 0.2, -1, "5,5,0", "0,0,1"), (4, 0.1, 0, "5,5,2", "0,0,1"), (1.5, 0.05, 0, "5,5,2", "1,0,0")]
DENDRITE = "((Dendrite) (0 3 0 2) (0 20 0 2) ((5 30 0 1) (9 40 1 1) | (-5 30 0 1) (-9 40 0 1)))\n"


@pytest.fixture
def read(tmp_path):
    def written_and_read(name, text):
        (tmp_path / name.partition("#")[0]).write_text(text)
        return am.read_tree(tmp_path / name)

    return written_and_read


@pytest.mark.parametrize("first_label", [0, 1, None])
@pytest.mark.parametrize(("root", "base"), [(4294967295, 0), (-1, 0), ("NA", 0), (0, 1), ("NA", 1)])
def test_cylinders_without_an_id_heading(first_label, root, base, read):
    rows = [f"{size},{r},{root if p < 0 else p + base},{start},{axis}" for size, r, p, start, axis in CYLINDERS]
    header = "length,radius,parent,x,y,z,dx,dy,dz"
    if first_label is not None:  # with labels, the rows may come in any order
        header = f",{header}"
        rows = [f"{label},{row}" for label, row in enumerate(rows, first_label)][::-1]
    tree = read("a.csv", "\n".join([header, *rows]))
    assert (len(tree), tree.length, tree.height) == pytest.approx((2, 7.5, 6))
    assert tree.starts.tolist() == [[5, 5, 0], [5, 5, 2]] and not tree.notes


@needs_shared
def test_scanned_corymbias_have_their_tables_branches():
    for path in sorted((SHARED / "data" / "species" / "corymbia").iterdir()):
        table = list(csv.DictReader(path.read_text().splitlines()))
        tree = am.read_tree(path)
        assert len(tree) == len({row["branch"] for row in table}) and not tree.notes
        length = sum(float(row["length"]) for row in table)
        assert tree.length == pytest.approx(length, rel=0.07)  # the gaps in a branch are bridged


def plant(depth, inside=""):
    points = f'<point x="0" y="0"/><point x="0" y="{depth}"/>'
    return f"<plant><root><geometry><polyline>{points}</polyline></geometry>{inside}</root></plant>"


def rsml(plants, unit="cm", resolution=1, software="", declared=""):
    definition = f"<property-definition><label>diameter</label><unit>{declared}</unit></property-definition>"
    metadata = f"<unit>{unit}</unit><resolution>{resolution}</resolution><software>{software}</software>"
    definitions = f"<property-definitions>{definition}</property-definitions>"
    return f"<rsml><metadata>{metadata}{definitions}</metadata><scene>{plants}</scene></rsml>"


def function(name, value):
    return (
        f'<functions><function name="{name}" domain="polyline">{2 * f"<sample>{value}</sample>"}</function></functions>'
    )


@pytest.mark.parametrize(
    ("inside", "metadata", "height", "radius", "note"),
    [
        (function("radius", 2), {}, 1000, 2, ""),
        ('<properties><radius value="2"/></properties>', {}, 1000, 2, ""),
        ("<properties><diameter>9</diameter></properties>" + function("rootDiameter", 2), {}, 1000, 1, ""),
        (function("radius [m]", 0.02), {}, 1000, 2, ""),
        (function("diameter", 4), {"declared": "mm"}, 1000, 0.2, ""),
        (function("diameter", 4), {"declared": "mm", "resolution": 100}, 10, 0.2, "divided"),
        (function("diameter", 4), {"declared": "pixel", "resolution": 100}, 10, 0.02, "divided"),
        (function("diameter", 4), {"declared": "mm", "unit": "pixel"}, 1000, 2, "does not say"),
        (function("diameter", 0.5), {"declared": "cm", "resolution": 100, "software": "smartroot"}, 10, 0.0025, "div"),
        (function("diameter", 30), {"declared": "cm", "resolution": 100}, 10, 0.15, "too thick"),
        (function("diameter", 4), {"unit": "m", "resolution": 1e-4, "software": "HydroRoot"}, 0.1, 2e-4, "multiplied"),
    ],
)
def test_rsml_radii_and_units(inside, metadata, height, radius, note, read):
    tree = read("a.rsml", rsml(plant(1000, inside), **metadata))
    assert (tree.height, *tree.radii) == pytest.approx((height, radius, radius))
    assert note in " ".join(tree.notes) and bool(note) == bool(tree.notes)


def test_a_number_picks_a_plant(read, tmp_path):
    text = rsml(plant(20) + "<plant/>" + plant(12))
    assert [read(name, text).height for name in ("a.rsml", "a.rsml#1", "a.rsml#2")] == [20, 20, 12]
    assert [tree.height for tree in read_all(str(tmp_path / "a.rsml"), None, None)] == [20, 12]
    with pytest.raises(am.ArbormorphError, match="holds 2 trees, so there is no #3"):
        read("a.rsml#3", text)


def contour(head, z=0, x=0):
    return f"({head} ({x + 2} 0 {z} 0.1) ({x} 2 {z} 0.1) ({x - 2} 0 {z} 0.1) ({x} -2 {z} 0.1))\n"


@pytest.mark.parametrize("head", ['"CellBody" (Closed)', '"Cell Body"', '"Soma 1"', '"outline" (Color Red) (CellBody)'])
@pytest.mark.parametrize("depths", [[0], [-1, 0, 1]])
def test_a_soma_by_its_label_or_as_a_stack(head, depths, read):
    pytest.importorskip("morphio")
    tree = read("a.asc", contour('"Pia" (Closed)', x=90) + "".join(contour(head, z) for z in depths) + DENDRITE)
    assert len(tree) == 2 and tree.soma[0, :3] + tree.points[0] == pytest.approx([0, 0, 0])
    assert tree.soma[0, 3] == pytest.approx(np.hypot(2, depths).mean())


def test_errors_in_and_after_a_stack_name_their_line(read):
    pytest.importorskip("morphio")
    soma = contour("(CellBody)")
    for line, text in ((2, soma + soma.replace("-2", "x") + DENDRITE), (3, 2 * soma + DENDRITE.replace("20", "x"))):
        with pytest.raises(am.ArbormorphError, match=f"line {line}: "):
            read("a.asc", text)
    with pytest.raises(am.ArbormorphError, match="no axon or dendrite"):
        read("a.asc", soma)
    with pytest.raises(am.ArbormorphError, match="several cells"):
        read("a.asc", soma + contour("(CellBody)", x=50) + DENDRITE)


def test_an_unknown_extension_lists_the_mesh_formats(read):
    with pytest.raises(am.ArbormorphError, match=r"\.swc.*\.laz.*\.obj.*\.glb.*\.usdz"):
        read("a.dae", "")


@needs_shared
def test_the_published_cases():
    folder = SHARED / "cases" / "published"
    assert am.read_tree(folder / "resolution_below_one.rsml").height == pytest.approx(0.1)
    assert am.read_tree(folder / "two_plants.rsml#2").starts[0].tolist() == [30, 0, 0]
    cell = am.read_tree(folder / "soma_stack.asc")
    assert len(cell) == 2 and len(cell.soma) == 1
