"""The Root System Markup Language: roots as polylines, each inside the element of its parent."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np

from ..reconstruction.unknown_radii import known, lines_estimated
from ..support import limits, tasks
from ..support.arrays import Floats, norm, offsets_of
from ..support.errors import ArbormorphError
from ..trees.lines import Lines
from ..trees.tree import Tree
from .headings import METRES
from .text import UNKNOWN, is_number, lines_of
from .text_sizes import check_branches

_LETTERS_AT_ONCE = 1 << 20
_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>\n]*>")  # its encoding is undone by now, and blank lines may precede it
_GIRTH = re.compile(r"(?:root_?)?(radius|radii|diameters?|diam)\s*(?:[(\[](.*)[)\]])?")  # perhaps with its unit
_METRES = METRES | {"inch": 0.0254, "in": 0.0254, "meter": 1.0, "metre": 1.0, "micron": 1e-6}
_STOUTEST = 0.1  # a root system's median diameter, as a fraction of its longest root


@dataclass
class _Girth:
    """A root's function or property that gives its diameter or its radius."""

    name: str
    domain: str  # "root" for a property
    unit: str = ""
    from_tip: bool = False
    values: list[float] = field(default_factory=list)
    positions: list[float] = field(default_factory=list)


@dataclass
class _Root:
    parent: int
    plant: int
    points: list[list[float]] = field(default_factory=list)
    girths: dict[tuple[str, str], _Girth] = field(default_factory=dict)

    @property
    def girth(self) -> _Girth | None:
        """The first with a known value; a function comes before a property."""
        given = (each for each in self.girths.values() if any(value >= 0 for value in each.values))
        return min(given, key=lambda each: each.domain == "root", default=None)


class _Document:
    """Collects the roots as the parser meets them, so that depth costs no recursion."""

    def __init__(self, text: str) -> None:
        self.roots: list[_Root] = []
        self.open_roots: list[int] = []
        self.open: list[tuple[str, dict[str, str]]] = [("", {})]
        self.words: list[str] = []
        self.plants = 0
        self.resolution = 1.0
        self.unit = ""
        self.software = ""
        self.definition: dict[str, str] = {}  # of the property or function that is being declared
        self.declared_units: dict[str, str] = {}
        self.parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler, parser.EntityDeclHandler = self.words.append, self.refuse_entity
        try:
            for start in range(0, len(text), _LETTERS_AT_ONCE):
                tasks.checkpoint(start / len(text))
                parser.Parse(text[start : start + _LETTERS_AT_ONCE])
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise self.error(f"it is no sound XML ({expat.ErrorString(error.code)}). Export it again.") from None

    def error(self, cause: str) -> ArbormorphError:
        return ArbormorphError(f"line {self.parser.CurrentLineNumber}: {cause}")

    def refuse_entity(self, *_: object) -> None:
        raise self.error("it declares an XML entity, which RSML has no use for. Remove the declaration.")

    def number(self, name: str, text: str, optional: bool = False) -> float:
        text = text.strip().replace(",", ".")
        if optional and text.lower() in UNKNOWN:
            return np.nan
        if not is_number(text) or abs(float(text)) >= limits.COORDINATE:
            raise self.error(f"{name} is {text[:40]!r}, which is not a usable number. Correct it.")
        return float(text)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, (outer, _) = tag.rpartition(":")[2].lower(), self.open[-1]
        if tag == "root" and outer not in ("scene", "plant", "root"):
            tag = "other"
        self.open.append((tag, {name.lower(): value for name, value in attributes.items()}))
        self.words.clear()
        self.plants += tag == "plant"
        if tag == "root":
            self.roots.append(_Root(self.open_roots[-1] if self.open_roots else -1, self.plants))
            self.open_roots.append(len(self.roots) - 1)
            limits.check_so_far(len(self.roots), limits.BRANCHES, "roots")

    def end(self, _: str) -> None:
        (tag, own), (outer, around) = self.open.pop(), self.open[-1]
        value = own.get("value", "".join(self.words)).strip()
        root = self.roots[self.open_roots[-1]] if self.open_roots else None
        if tag == "root":
            self.open_roots.pop()
        elif (outer, tag) == ("metadata", "unit"):
            self.unit = value[:20]
        elif (outer, tag) == ("metadata", "software"):
            self.software = value.lower()
        elif outer.endswith("-definition"):
            self.definition[tag] = value.lower()
        elif tag.endswith("-definition"):
            declared = own | self.definition
            self.declared_units[declared.get("label", "").lower()] = declared.get("unit", "")
            self.definition = {}
        elif (outer, tag) == ("metadata", "resolution") and value:
            self.resolution = self.number("the resolution", value)
            if self.resolution < 1 / limits.COORDINATE:
                raise self.error(f"the resolution is {value[:40]}, and must be above 0. Correct it.")
        elif root and (outer, tag) == ("polyline", "point"):
            root.points.append([self.number(axis, own.get(axis, "0" if axis == "z" else "")) for axis in "xyz"])
        elif root and outer == "properties":
            self.add_girth(root, tag, value, own | {"domain": "root"}, "")
        elif root and tag == "sample":
            self.add_girth(root, around.get("name", "").lower(), value, around, own.get("position", ""))

    def add_girth(self, root: _Root, name: str, value: str, attributes: dict[str, str], position: str) -> None:
        """Keep one value of a function or a property, if its name says that it is a diameter or a radius."""
        if not (named := _GIRTH.fullmatch(name)):
            return
        domain = attributes.get("domain", "polyline").lower()
        if domain not in ("polyline", "uniform", "length", "root"):
            raise self.error(f"the domain is {domain[:40]!r}, not polyline, uniform or length. Correct it.")
        if (name, domain) not in root.girths:
            kind = "radius" if named[1].startswith("rad") else "diameter"
            unit = named[2] or attributes.get("unit") or self.declared_units.get(name, "")
            root.girths[name, domain] = _Girth(kind, domain, unit.lower()[:20], attributes.get("origin") == "tip")
        girth = root.girths[name, domain]
        girth.values.append(self.number(f"the {girth.name}", value, optional=True))
        girth.positions.append(self.number("position", position) if domain == "length" else 0)

    @property
    def pixel_size(self) -> float:
        """In the file's unit. The resolution is pixels per unit in SmartRoot, and units per pixel in HydroRoot."""
        return self.resolution if self.resolution < 1 or "hydroroot" in self.software else 1 / self.resolution


def check(path: Path) -> None:
    check_branches(path, lambda block: block.count(b"</root>"), "roots")


def read_each(content: bytes) -> list[Tree]:
    """A tree for each plant.

    Lengths are in the file's unit. A flat image's y runs downwards, and so it does here; 3D is read as it stands.
    """
    with tasks.stage("", 0, 0.8):
        document = _Document(_DECLARATION.sub(r"\1", "\n".join(lines_of(content))))
    members: dict[int, list[int]] = {}
    for index, root in enumerate(document.roots):
        members.setdefault(root.plant, []).append(index)
    plants = [own for own in members.values() if any(len(document.roots[index].points) > 1 for index in own)]
    if not plants:
        raise ArbormorphError("it holds no root with a polyline. Expected RSML, with a scene, a plant and its roots.")
    with tasks.stage("", 0.8, 1):
        return [_plant(document, own) for own in plants]


def _plant(document: _Document, members: list[int]) -> Tree:
    roots: list[_Root] = []
    parents: list[int] = []
    stand_in: dict[int, int] = {}  # a root without points hands its laterals on to its parent
    for index in members:
        root = document.roots[index]
        stand_in[index] = stand_in.get(root.parent, -1)
        if root.points:
            parents.append(stand_in[index])
            stand_in[index] = len(roots)
            roots.append(root)
    points = np.array([point for root in roots for point in root.points]) * document.pixel_size
    if not points[:, 2].any():
        points = points[:, [0, 2, 1]] * (1, 1, -1)
    radii, unit_notes = _radii_in_file_unit(document, roots)
    lines, notes = lines_estimated(Lines(points, radii, offsets_of([len(root.points) for root in roots])))
    hosts = np.array(parents, np.int64)
    primaries = np.flatnonzero(hosts < 0)
    main = primaries[lines.lengths[primaries].argmax()]
    hosts[primaries], hosts[main] = main, -1
    if len(primaries) > 1:
        notes.append(f"Of {len(primaries)} primary roots, the others were joined to the longest, keeping the gaps.")
    unit = document.unit or "unit"
    if document.resolution != document.pixel_size:
        notes.append(f"Lengths were divided by the resolution, {document.resolution:g} per {unit}.")
    elif document.resolution != 1:
        notes.append(f"Lengths were multiplied by the resolution, taken as {document.resolution:g} {unit} per pixel.")
    return Tree.from_lines(lines, hosts, notes=notes + unit_notes)


def _radii_in_file_unit(document: _Document, roots: list[_Root]) -> tuple[Floats, list[str]]:
    """The radius at each point of all the roots, and notes. A radius without a unit of its own is in pixels."""
    written = [_radii(root) for root in roots]
    as_pixels = np.concatenate(written) * document.pixel_size
    units = [girth.unit if (girth := root.girth) else "" for root in roots]
    stated = next((unit for unit in units if unit in _METRES), None)
    if stated is None or "smartroot" in document.software:  # which declares centimetres, and writes pixels
        return as_pixels, []
    ignored = f"Diameters are said to be in {stated}, but were taken to be in the coordinates' unit:"
    file_unit = _METRES.get(document.unit.lower())
    if file_unit is None:
        return as_pixels, [f"{ignored} the file does not say how long that is."]
    scales = [_METRES[unit] / file_unit if unit in _METRES else document.pixel_size for unit in units]
    as_stated = np.concatenate([radii * scale for radii, scale in zip(written, scales, strict=True)])
    # A program that copies SmartRoot's header writes pixels too.
    longest = max(_arc_lengths(root)[-1] for root in roots) * document.pixel_size
    may_be_pixels = document.pixel_size != 1 and not np.isnan(as_stated).all()
    if may_be_pixels and 2 * np.nanmedian(as_stated) > _STOUTEST * longest > 2 * np.nanmedian(as_pixels):
        return as_pixels, [f"{ignored} the roots would be far too thick for their length."]
    return as_stated, []


def _arc_lengths(root: _Root) -> Floats:
    return np.append(0, np.cumsum(norm(np.diff(root.points, axis=0))))


def _radii(root: _Root) -> Floats:
    """At each point, in the unit that they were written in; NaN where the file has none."""
    girth = root.girth
    count = len(root.points)
    if girth is None:
        return np.full(count, np.nan)
    samples = known(np.array(girth.values, float)) / (2 if girth.name == "diameter" else 1)
    given = ~np.isnan(samples)
    if girth.domain == "root" or not given.any():
        return np.full(count, samples[-1])
    if girth.domain == "polyline":
        return np.append(samples, np.full(count, np.nan))[:count]
    along = _arc_lengths(root)
    positions = np.linspace(0, along[-1], len(samples)) if girth.domain == "uniform" else np.array(girth.positions)
    order = np.argsort(positions[given], kind="stable")
    return np.interp(along[-1] - along if girth.from_tip else along, positions[given][order], samples[given][order])
