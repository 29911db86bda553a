"""What a workflow reads its trees from. Importing this loads neither numba nor scipy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from .. import formats
from ..support import tasks
from ..support.errors import ArbormorphError, Cancelled, naming
from ..support.settings import LookSettings
from ..trees.ground import on_its_ground
from ..trees.tree import Tree
from .remembered import remembered

if TYPE_CHECKING:
    from ..reconstruction.parts import Part
    from ..surfaces.assets import Asset

Source = Tree | Callable[[], Tree]
_MOST_REASONS = 3  # in the error about a group that holds no tree
_MANY_FACES = 500_000  # a larger tree is read alone: it takes much memory, and keeps all cores busy


@dataclass(frozen=True)
class Reading:
    """A tree's geometry, copied out of Blender. Call it for the tree."""

    subject: str  # for errors
    asset: "Asset"
    lines: Sequence[Callable[[], "Part"]]  # each makes one of the asset's lines, which can take long
    surface: str | None
    number: int = 0  # which tree of a grove

    def __call__(self) -> Tree:
        return remembered((self.asset, self.lines, self.surface, self.number), self._read)

    def _read(self) -> Tree:
        from ..surfaces.assets import tree_of_asset

        with naming(self.subject):
            return on_its_ground(tree_of_asset(self._whole_asset(), self.surface, self.number), self.asset.origin)

    def grove(self) -> list[Tree]:
        """The one tree, or each of several."""
        from ..surfaces.assets import trees_of_asset

        with naming(self.subject):
            trees = trees_of_asset(self._whole_asset(), self.surface)
        return [on_its_ground(tree, self.asset.origin) for tree in trees]

    def _whole_asset(self) -> "Asset":
        return replace(self.asset, lines=[make() for make in self.lines])


def cloud_in(path: Path, up: str | None = None) -> Reading:
    """A scan's file, which may hold several trees."""
    from ..surfaces.assets import Asset

    return Reading(str(path), Asset(cloud=formats.read_scan(path, up)), (), None)


def trees_in(path: Path, up: str | None = None) -> list[Tree]:
    """Of a file that needs no Blender: each of its trees."""
    return cloud_in(path, up).grove() if formats.is_cloud(path) else formats.read_plants(path, up)


def read_files(sources: Sequence[Reading | Path], up: str | None) -> list[list[Tree]]:
    with tasks.stage("Reading trees", 0, 1):
        return tasks.in_parallel(lambda each: trees_in(each, up) if isinstance(each, Path) else [each()], sources)


def surface_for_morph(look: LookSettings) -> str:
    """The `surface` with which the trees of an animated morph are to be read."""
    if look.surface == "auto" and look.output == "mesh":
        return "auto"
    return "leaves" if look.own_leaves else "tubes"


def read(source: Source) -> Tree:
    return source if isinstance(source, Tree) else source()


def read_all(sources: Sequence[Source]) -> list[Tree]:
    with tasks.stage("Reading trees", 0, 1):
        return tasks.in_parallel(read, sources)


@dataclass(frozen=True)
class Group:
    """Named trees, some perhaps still to be read. `warnings` tells what was skipped and guessed."""

    name: str
    members: Sequence[tuple[str, Tree | Reading]]
    warnings: Sequence[str] = ()


def read_group(group: Group) -> tuple[list[str], list[Tree], list[str]]:
    """Names, trees and warnings. A grove gives all its trees, and what is no tree is skipped."""

    def attempt(member: Tree | Reading) -> list[Tree] | ArbormorphError:
        try:
            return [member] if isinstance(member, Tree) else member.grove()
        except Cancelled:
            raise
        except ArbormorphError as error:
            return error

    with tasks.stage("Reading trees", 0, 1):
        members = [member for _, member in group.members]
        if any(isinstance(each, Reading) and sum(map(len, each.asset.meshes)) > _MANY_FACES for each in members):
            outcomes = tasks.in_turn(attempt, members)
        else:
            outcomes = tasks.in_parallel(attempt, members)
    names, trees, warnings = [], [], list(group.warnings)
    for (name, member), outcome in zip(group.members, outcomes, strict=True):
        if isinstance(outcome, ArbormorphError):
            warnings.append(f"Skipped {outcome}")
            continue
        for number, tree in enumerate(outcome, 1):
            names.append(f"{name} #{number}" if len(outcome) > 1 else name)
            trees.append(tree)
            if isinstance(member, Reading):
                new = [note for note in tree.notes if number == 1 or note not in outcome[0].notes]
                warnings += [f'"{names[-1]}": {note}' for note in new]
    if not trees:
        advice = f'"{group.name}" holds no tree. Put example trees in it, or select some.'
        raise ArbormorphError(" ".join([advice, *warnings[:_MOST_REASONS]]))
    return names, trees, warnings
