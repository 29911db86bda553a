"""The base of operators that give an edited copy of a tree, in its place."""

from collections.abc import Callable
from typing import Any

from ...core.support.errors import ArbormorphError, naming
from ...scene.build.tree_objects import add_tree
from ...scene.read import reading
from ...scene.read.titles import title_of
from ...scene.support import records
from . import copying
from .each_tree import EachTree, Source, TreeSteps
from .job import computed


class EditTree(EachTree):
    def edit(
        self, source: Source, suffix: str, work: Callable[..., Any], *arguments: object, surface: str = "auto"
    ) -> TreeSteps:
        """`work` takes the tree and the arguments, and gives a mesh and notes."""
        if records.is_forest(source):
            raise ArbormorphError(f'"{source.name}" is a forest. Choose one tree; Make Real gives them as objects.')
        name, title = source.name, title_of(source)
        hide = copying.hiding(source, self.hide_source)
        tree = reading.capture(source, surface)
        with naming(f'"{name}"'):
            tree_mesh, notes = yield from computed(work, tree, *arguments)
        result = add_tree(title if title.endswith(suffix) else f"{title} {suffix}", tree_mesh)
        self.warn(name, notes)
        hide()
        return [result]

    def whole_of(self, source: Source) -> Source:
        return copying.tree_meant_by(source)
