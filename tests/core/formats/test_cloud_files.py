import arbormorph.core as am
import laspy
import numpy as np
import pytest
from arbormorph.core import formats
from arbormorph.core.formats import clouds, plain, text
from arbormorph.core.surfaces.scanning import scan
from helpers import SHARED, needs_shared, small_tree
from laspy.vlrs.vlrlist import VLRList
from scipy.spatial import cKDTree

POINTS = scan(small_tree(), np.random.default_rng(0), 1500, 3, 0)[0].round(3) + np.array([1000, 2000, 30])


def rows(pattern):
    return "".join(pattern.format(*(f"{value:.3f}" for value in point), n=n) + "\n" for n, point in enumerate(POINTS))


def ply(kind):
    header = f"ply\nformat {kind} 1.0\nelement vertex {len(POINTS)}\nproperty uchar red\n"
    header += "".join(f"property double {axis}\n" for axis in "xyz") + "element face 0\nend_header\n"
    if kind == "ascii":
        return (header + rows("9 {0} {1} {2}")).encode()
    table = np.zeros(len(POINTS), [("red", "u1"), ("xyz", ">f8" if "big" in kind else "<f8", 3)])
    table["xyz"] = POINTS
    return header.encode() + table.tobytes()


FILES = {
    "a.xyz": rows("{0} {1} {2}").encode(),
    "a.pts": (f"{len(POINTS)}\n" + rows("{0} {1} {2} -900 10 20 30")).encode(),
    "colours.txt": rows("{0} {1} {2} 0.5 10 20 30").encode(),
    "a.csv": ("id,Z,X,Y,intensity\n" + rows("{n},{2},{0},{1},7")).encode(),
    "cloudcompare.txt": ("//X Y Z R G B\n" + rows("{0} {1} {2} 1 2 3")).encode(),
    "german.csv": ("x;y;z\r\n" + rows("{0};{1};{2}\r").replace(".", ",")).encode("utf-16"),
    "a.asc": rows("{0},{1},{2}").encode(),
    **{f"{kind}.ply": ply(kind) for kind in ("ascii", "binary_little_endian", "binary_big_endian")},
}


def write(folder, name):
    if name in FILES:
        (folder / name).write_bytes(FILES[name])
    else:
        las = laspy.create(point_format=6)
        las.change_scaling([0.001] * 3, POINTS[0])
        las.xyz = POINTS
        las.write(folder / name)
    return folder / name


@pytest.mark.parametrize("name", [*FILES, "a.las", "a.laz"])
def test_every_kind_gives_the_same_points(tmp_path, name, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_LETTERS", 5000)
    path = write(tmp_path, name)
    assert not formats.needs_blender(path) and formats.read_scan(path).points == pytest.approx(POINTS, abs=1e-6)
    tree = am.read_tree(path)
    assert tree.height == pytest.approx(8, rel=0.03) and tree.length == pytest.approx(15, rel=0.1)


@pytest.mark.parametrize("name", ["a.xyz", "a.csv", "ascii.ply", "binary_little_endian.ply", "a.las"])
def test_no_damage_gives_a_traceback(tmp_path, name):
    path, random = write(tmp_path, name), np.random.default_rng(0)
    whole = path.read_bytes()
    for turn in range(40):
        damaged = bytearray(whole[: random.integers(len(whole))] if turn % 3 == 0 else whole)
        for place in random.integers(0, min(len(damaged), 400 if turn % 2 else 10**9) or 1, 3 * bool(damaged)):
            damaged[place] = random.integers(256)
        path.write_bytes(damaged)
        try:
            assert am.read_tree(path).length > 0
        except am.ArbormorphError as error:
            assert name in str(error)


def test_a_bad_line_is_named_in_any_block(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_LETTERS", 5000)
    lines = rows("{0} {1} {2}").splitlines()
    lines[1200] = "1 oops 3"
    (tmp_path / "a.xyz").write_text("\n".join(lines))
    with pytest.raises(am.ArbormorphError, match="line 1201: y is 'oops'"):
        am.read_tree(tmp_path / "a.xyz")


def test_a_large_cloud_is_thinned_as_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_LETTERS", 5000)
    monkeypatch.setattr(clouds, "_KEPT", 300)
    points = formats.read_scan(write(tmp_path, "a.xyz")).points
    assert 150 < len(points) <= 600 and np.ptp(points, axis=0) == pytest.approx(np.ptp(POINTS, axis=0), abs=0.3)


def test_y_may_be_up(tmp_path):
    np.savetxt(tmp_path / "a.xyz", POINTS[:, [0, 2, 1]] * (1, 1, -1))
    assert formats.read_scan(tmp_path / "a.xyz", "y").points == pytest.approx(POINTS)


def test_y_may_be_down(tmp_path):
    np.savetxt(tmp_path / "a.xyz", POINTS[:, [0, 2, 1]] * (1, -1, 1))
    assert formats.read_scan(tmp_path / "a.xyz", "-y").points == pytest.approx(POINTS)
    am.write_tree(small_tree(), tmp_path / "a.swc", "-y")
    assert am.read_tree(tmp_path / "a.swc").points[:, 1].min() == pytest.approx(-8)
    assert am.read_tree(tmp_path / "a.swc", "-y").height == pytest.approx(8)


IDS = np.arange(len(POINTS)) % 3 + 1


@pytest.mark.parametrize("name", ["a.laz", "a.ply", "a.csv", "words.csv"])
def test_tree_ids_and_classes_stay_with_their_points_through_thinning(tmp_path, name, monkeypatch):
    path = tmp_path / name
    if name == "a.laz":
        las = laspy.read(write(tmp_path, name))
        las.add_extra_dim(laspy.ExtraBytesParams("treeID", "i4"))
        las.treeID, las.classification = IDS, IDS + 1
        las.write(path)
    elif name == "a.ply":
        path.write_bytes(plain.ply(POINTS, {"scalar_tree_id": IDS, "Classification": IDS + 1}))
    else:
        prefix = "T" * (name == "words.csv")
        lines = [f"{prefix}{each},{x},{y},{z},{each + 1}" for each, (x, y, z) in zip(IDS, POINTS, strict=True)]
        path.write_text("\n".join(["Tree ID,x,y,z,class", *lines]))
    monkeypatch.setattr(clouds, "_KEPT", 300)
    found = formats.read_scan(path)
    original = IDS[cKDTree(POINTS).query(found.points)[1]]
    assert len(original) <= 300 and np.array_equal(found.labels["class"], original + 1)
    assert len(set(found.labels["tree id"])) == len(set(zip(found.labels["tree id"], original, strict=True))) == 3


def geo_keys(keys):
    table = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys.items())]
    return laspy.VLR("LASF_Projection", 34735, "", np.array(table, "<u2").tobytes())


def wkt(words):
    return laspy.VLR("LASF_Projection", 2112, "", words.encode() + b"\0")


def write_las(path, points, record, extended=False):
    las = laspy.create(point_format=6 if record.record_id == 2112 else 1)
    las.change_scaling(np.ptp(points, axis=0) / 1e6, points[0])
    las.xyz = points
    las.header.global_encoding.wkt = record.record_id == 2112
    if extended:
        las.evlrs = VLRList([record])
    else:
        las.vlrs.append(record)
    las.write(path)
    return path


FOOT = 0.3048
GEOGRAPHIC = 'GEOGCS["a [b]",DATUM["c",SPHEROID["d",6378137,298.257]],UNIT["degree",0.0174532925199433]]'
IN_FEET = f'PROJCS["e",{GEOGRAPHIC},PARAMETER["false_easting",9],UNIT["foot",0.3048,AUTHORITY["EPSG","9002"]]]'
WKT_2 = (
    'COMPOUNDCRS["a",PROJCRS["b",BASEGEOGCRS["c",DATUM["d",ELLIPSOID["e",6378137,298.257,LENGTHUNIT["metre",1]]]],'
    'CONVERSION["f",PARAMETER["g",9,LENGTHUNIT["yard",0.9144]]],AXIS["x",east,LENGTHUNIT["metre",1]]],'
    'VERTCRS["h",AXIS["z",up,LENGTHUNIT["foot",0.3048]]]]'
)


@pytest.mark.parametrize(
    ("record", "extended", "across", "up"),
    [
        (geo_keys({1024: 1, 3076: 9002, 4099: 9001}), False, FOOT, 1),
        (geo_keys({1024: 1, 3072: 26912, 4096: 8228}), False, 1, FOOT),
        (geo_keys({1024: 1, 3076: 9002}), False, FOOT, FOOT),
        (wkt(f'COMPD_CS["f",{IN_FEET},VERT_CS["g",UNIT["metre",1.0]]]'), False, FOOT, 1),
        (wkt(IN_FEET), True, FOOT, FOOT),
        (wkt(WKT_2), False, 1, FOOT),
    ],
)
def test_stated_units_become_metres(tmp_path, record, extended, across, up):
    found = formats.read_scan(write_las(tmp_path / "a.laz", POINTS / (across, across, up), record, extended))
    assert found.points == pytest.approx(POINTS, abs=1e-4) and "0.3048 m" in found.notes[0]


def test_degrees_are_converted_where_they_are_declared_and_else_refused(tmp_path):
    degrees = (POINTS - (1000, 2000, 0)) / (55_800, 111_412, 1) + (10, 60, 0)  # a degree's lengths at 60 north
    np.savetxt(tmp_path / "a.csv", degrees[:, [1, 0, 2]], "%.9f", ",", header="lat,lon,elevation", comments="")
    by_keys = write_las(tmp_path / "keys.las", degrees, geo_keys({1024: 2, 2048: 4326}))
    for path in (tmp_path / "a.csv", by_keys, write_las(tmp_path / "wkt.las", degrees, wkt(GEOGRAPHIC))):
        found = formats.read_scan(path)
        assert found.points - found.points[0] == pytest.approx(POINTS - POINTS[0], abs=0.002)
        assert formats.is_cloud(path) and "degrees" in found.notes[0]
    np.savetxt(tmp_path / "a.xyz", degrees)
    with pytest.raises(am.ArbormorphError, match="seem to be degrees"):
        am.read_tree(tmp_path / "a.xyz")
    with pytest.raises(am.ArbormorphError, match="centred on the Earth"):
        am.read_tree(write_las(tmp_path / "a.las", POINTS, geo_keys({1024: 3})))


def test_withheld_points_are_left_out(tmp_path):
    las = laspy.read(write(tmp_path, "a.las"))
    las.withheld = IDS == 1
    las.write(tmp_path / "a.las")
    found = formats.read_scan(tmp_path / "a.las")
    assert found.points == pytest.approx(POINTS[IDS != 1]) and "withheld" in found.notes[0]


def test_points_outside_the_bounds_of_a_las_are_damage(tmp_path):
    path = write(tmp_path, "a.las")
    path.write_bytes(path.read_bytes()[:-300] + b"\x10" * 300)
    with pytest.raises(am.ArbormorphError, match="outside the bounds"):
        am.read_tree(path)


LINES = rows("{0} {1} {2}").splitlines(keepends=True)


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        (["1500\n", *LINES[:700]], "announces 1,500 points and holds 700"),
        (["700\n", *LINES[:700], "300\n", *LINES[700:1000]], None),
        (["1000.2 2000.1\n", *LINES], "Skipped line 1,"),
        ([*LINES[:9], "1000\n", *LINES[9:]], "first line 10"),
        ([*LINES[:9], "NA NA NA\n", *LINES[9:]], "1 point without a position"),
        ([*LINES[:9], "#N/A 2000 30\n", "# a comment\n", *LINES[9:]], "1 point without a position"),
        ([*LINES, "1000 2000 900\n"], "1 point far from"),
        ([*LINES[:-1], LINES[-1][:-3]], "last line is incomplete"),
        ([*LINES[:-1], LINES[-1][:-1]], None),
    ],
)
def test_what_is_missing_from_a_text_is_noted(tmp_path, lines, note):
    (tmp_path / "a.pts").write_text("".join(lines))
    notes = [each for each in am.read_tree(tmp_path / "a.pts").notes if "girth" not in each]
    assert note in " ".join(notes) if note else not notes


@needs_shared
def test_published_clouds():
    folder = SHARED / "cases" / "published"
    assert "announces 3,496 points and holds 1,748" in am.read_tree(folder / "half.pts").notes[0]
    with pytest.raises(am.ArbormorphError, match="outside the bounds"):
        am.read_tree(folder / "hole.laz")
    splat = am.read_tree(folder / "splat_y_down.ply", "-y")
    assert splat.points[0, 2] < 0.05 * splat.height and splat[0].radii[3] > 3 * splat[0].radii[-3] and not splat.notes
    assert "upside down" in am.read_tree(folder / "splat_y_down.ply", "y").notes[0]
