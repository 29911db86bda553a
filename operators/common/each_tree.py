"""The base of operators that act on one tree, and so on each of a selection."""

from collections.abc import Generator
from typing import Any

from bpy.types import Collection, Context, Object

from ...core.support import tasks
from ...core.support.errors import ArbormorphError, Cancelled
from ...scene.read import selection
from ...scene.support import rollback
from .job import Job, Steps, Work, computed
from .progress import Progress

Source = Object | Collection
# As `Steps`, and it returns what is to be selected, the active object first. Where there is nothing to compute, it
# yields None before it changes the scene, and so waits for the trees that have: a cancelled run must change nothing.
TreeSteps = Generator[Work | Progress | None, Any, list[Object]]


class EachTree(Job):
    """`perform_on` runs for the named tree, or else for each selected one. What is no tree among those is skipped."""

    name_setting = "tree"  # the property that names the tree

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        raise NotImplementedError

    def whole_of(self, source: Source) -> Source:
        """What a click on it means. Clicks that mean the same count once."""
        return source

    def perform(self, context: Context) -> Steps:
        """All trees advance together, so that their work goes to the worker in one batch."""
        sources = dict.fromkeys(map(self.whole_of, selection.named_or_selected(getattr(self, self.name_setting))))
        waiting: dict[TreeSteps, Any] = {self.perform_on(context, each, len(sources) == 1): None for each in sources}
        results: list[list[Object]] = []
        errors: list[ArbormorphError] = []
        while waiting:
            asked = {}
            for steps in list(waiting):
                try:
                    with rollback.all_or_nothing():
                        is_done, value = yield from _advanced(steps, waiting.pop(steps))
                except Cancelled:
                    raise
                except ArbormorphError as error:
                    errors.append(error)
                    continue
                if is_done:
                    results.append(value)
                else:
                    asked[steps] = value
            waiting = dict.fromkeys(asked)
            if works := {steps: work for steps, work in asked.items() if work}:
                del asked, value  # the work holds a copy of the tree's geometry
                waiting |= zip(works, (yield from computed(tasks.attempt_each, list(works.values()))), strict=True)
        if not results:
            raise errors[-1]
        self.warn("", (f"Skipped {error}" for error in errors))
        if made := [each for result in reversed(results) for each in result]:
            rollback.select(made, made[0])


def _advanced(steps: TreeSteps, answer: Any) -> Generator[Progress, None, tuple[bool, Any]]:
    """Run up to its next wait. Returns whether it has ended, and its result or else what it waits for."""
    try:
        asked = steps.throw(answer) if isinstance(answer, ArbormorphError) else steps.send(answer)
        while isinstance(asked, Progress):
            yield asked
            asked = next(steps)
    except StopIteration as end:
        return True, end.value
    return False, asked
