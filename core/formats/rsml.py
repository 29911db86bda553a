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
from .text import UNKNOWN, is_number, lines_of
from .text_sizes import check_branches

_LETTERS_AT_ONCE = 1 << 20
_DECLARATION = re.compile(r"\A(\s*)<\?xml[^>\n]*>")  # its encoding is undone by now, and blank lines may precede it


@dataclass
class _Root:
    parent: int
    plant: int
    points: list[list[float]] = field(default_factory=list)
    diameters: list[float] = field(default_factory=list)
    positions: list[float] = field(default_factory=list)
    domain: str = "polyline"
    from_tip: bool = False
    diameter: float = np.nan  # a property, for the whole root


class _Document:
    """Collects the roots as the parser meets them, so that depth costs no recursion."""

    def __init__(self, text: str) -> None:
        self.roots: list[_Root] = []
        self.open_roots: list[int] = []
        self.open: list[tuple[str, dict[str, str]]] = [("", {})]
        self.words: list[str] = []
        self.plants, self.resolution, self.unit = 0, 1.0, ""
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
        elif (outer, tag) == ("metadata", "resolution") and value:
            self.resolution = self.number("the resolution", value)
            if self.resolution < 1 / limits.COORDINATE:
                raise self.error(f"the resolution is {value[:40]}, and must be above 0. Correct it.")
        elif root and (outer, tag) == ("polyline", "point"):
            root.points.append([self.number(axis, own.get(axis, "0" if axis == "z" else "")) for axis in "xyz"])
        elif root and (outer, tag) == ("properties", "diameter"):
            root.diameter = self.number("the diameter", value, optional=True)
        elif root and tag == "sample" and around.get("name", "").lower() == "diameter":
            root.domain, root.from_tip = around.get("domain", "polyline").lower(), around.get("origin") == "tip"
            if root.domain not in ("polyline", "uniform", "length"):
                raise self.error(f"the domain is {root.domain[:40]!r}, not polyline, uniform or length. Correct it.")
            root.diameters.append(self.number("the diameter", value, optional=True))
            root.positions.append(self.number("position", own.get("position", "")) if root.domain == "length" else 0)


def check(path: Path) -> None:
    check_branches(path, lambda block: block.count(b"</root>"), "roots")


def read(content: bytes) -> Tree:
    """Lengths are in the file's unit. A flat image's y runs downwards, and so it does here; 3D is read as it stands."""
    with tasks.stage("", 0, 0.8):
        document = _Document(_DECLARATION.sub(r"\1", "\n".join(lines_of(content))))
    plants = sorted({root.plant for root in document.roots if root.points})
    if not plants:
        raise ArbormorphError("it holds no root with a polyline. Expected RSML, with a scene, a plant and its roots.")
    roots: list[_Root] = []
    parents: list[int] = []
    stand_in = {-1: -1}  # a root without points hands its laterals on to its parent
    for index, root in enumerate(document.roots):
        stand_in[index] = stand_in[root.parent]
        if root.points and root.plant == plants[0]:
            parents.append(stand_in[index])
            stand_in[index] = len(roots)
            roots.append(root)
    points = np.array([point for root in roots for point in root.points]) / document.resolution
    if not points[:, 2].any():
        points = points[:, [0, 2, 1]] * (1, 1, -1)
    radii = np.concatenate([_diameters(root) for root in roots]) / 2 / document.resolution
    lines, notes = lines_estimated(Lines(points, radii, offsets_of([len(root.points) for root in roots])))
    hosts = np.array(parents, np.int64)
    primaries = np.flatnonzero(hosts < 0)
    main = primaries[lines.lengths[primaries].argmax()]
    hosts[primaries], hosts[main] = main, -1
    if len(primaries) > 1:
        notes.append(f"Of {len(primaries)} primary roots, the others were joined to the longest, keeping the gaps.")
    if len(plants) > 1:
        notes.append(f"The file holds {len(plants)} plants; the first was read.")
    if document.resolution != 1:
        notes.append(f"Lengths were divided by the resolution, {document.resolution:g} per {document.unit or 'unit'}.")
    with tasks.stage("", 0.8, 1):
        return Tree.from_lines(lines, hosts, notes=notes)


def _diameters(root: _Root) -> Floats:
    """At each point; NaN where the file has none."""
    samples, count = known(np.array(root.diameters, float)), len(root.points)
    given = ~np.isnan(samples)
    if not given.any():
        return known(np.full(count, root.diameter))
    if root.domain == "polyline":
        return np.append(samples, np.full(count, np.nan))[:count]
    along = np.append(0, np.cumsum(norm(np.diff(root.points, axis=0))))
    positions = np.linspace(0, along[-1], len(samples)) if root.domain == "uniform" else np.array(root.positions)
    order = np.argsort(positions[given], kind="stable")
    return np.interp(along[-1] - along if root.from_tip else along, positions[given][order], samples[given][order])
