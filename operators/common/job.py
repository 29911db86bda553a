"""The base of all operators: errors become reports, failures leave no trace, and long work can be cancelled."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, ParamSpec, TypeVar

import bpy
from bpy.types import Context, Event

from ...core.support.errors import ArbormorphError
from ...scene.build import sliders
from ...scene.support import rollback
from . import engine, framing, progress
from .progress import Progress, Run

if TYPE_CHECKING:
    from bpy.types import Operator as OperatorMixin
else:
    OperatorMixin = object  # Blender reads the properties of a base class only if that is no Operator itself

Status = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Work = Callable[[], Any]
Steps = Generator[Work | Progress, Any, None]
_PATIENCE = 0.15  # seconds for which Blender waits, so that quick work needs no progress bar
_GLANCE = 0.002  # seconds between looks at a worker meanwhile


class Action(OperatorMixin):
    """An operator that does all its work in `act`."""

    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        reason = "Switch to Object Mode first" if context.mode != "OBJECT" else None
        if reason:
            cls.poll_message_set(reason)
        return reason is None

    def act(self, context: Context) -> None:
        raise NotImplementedError

    def execute(self, context: Context) -> Status:
        def step() -> None:
            sliders.settle()
            selected = framing.selection_now()
            with rollback.all_or_nothing(), progress.on_cursor():
                self.act(context)
            framing.show_results(selected)

        return self.guarded(step)

    def guarded(self, step: Callable[[], None]) -> Status:
        try:
            step()
        except ArbormorphError as error:
            self.report({"ERROR"}, str(error)[:1].upper() + str(error)[1:])
        except ImportError as error:
            self.report({"ERROR"}, engine.problem or engine.explained(error))
        except MemoryError:
            self.report({"ERROR"}, "There is not enough memory. Use smaller trees, or fewer of them.")
        else:
            return {"FINISHED"}
        return {"CANCELLED"}

    def warn(self, subject: str, notes: Iterable[str]) -> None:
        for note in notes:
            self.report({"WARNING"}, f'"{subject}": {note}' if subject else note)


def computed(
    function: Callable[Arguments, Result], *arguments: Arguments.args, **keywords: Arguments.kwargs
) -> Generator[Work, Any, Result]:
    """In `Job.perform`: `result = yield from computed(function, ...)`.

    The function runs in another process, so it and its arguments must be picklable. The artist works on meanwhile, so
    the caller keeps no Blender data across it.
    """
    parcel = yield partial(function, *arguments, **keywords)
    return parcel.pop()  # the sender keeps only the empty list, so the caller can let a large result go


def written(label: str, items: Iterable[Result], count: int) -> Generator[Progress, None, list[Result]]:
    """In `Job.perform`, for items that are each made in Blender as they are asked for. The artist waits meanwhile."""
    made = []
    for item in items:
        made.append(item)
        yield Progress(len(made) / count, label, holds_scene=True)
    return made


class Job(Action):
    """An operator whose `perform` reads Blender, has something `computed`, and writes the result.

    A script and the redo panel do that in one go. After a click it shows progress, and Esc cancels it.
    """

    _is_browsing = False

    def perform(self, context: Context) -> Steps:
        raise NotImplementedError

    def act(self, context: Context) -> None:
        steps = self.perform(context)
        with suppress(StopIteration):
            asked = next(steps)
            while True:
                if isinstance(asked, Progress):
                    asked.tell()
                asked = steps.send(None if isinstance(asked, Progress) else [asked()])

    def browse(self, context: Context) -> Status:
        """Open the file browser, whose button then counts as the click."""
        self._is_browsing = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: Context) -> Status:
        was_browsing, self._is_browsing = self._is_browsing, False
        return self.start(context) if was_browsing else super().execute(context)

    def invoke(self, context: Context, event: Event) -> Status:
        return self.execute(context) if bpy.app.background else self.start(context)

    def start(self, context: Context) -> Status:
        sliders.settle()
        self._run = Run(self._in_turns(context), self.bl_label)
        status = self._go_on(_PATIENCE)
        if status == {"RUNNING_MODAL"}:
            self._run.show_in(context.window)
            context.window_manager.modal_handler_add(self)
        return status

    def modal(self, context: Context, event: Event) -> Status:
        run = self._run
        if run.is_closed or (event.type == "ESC" and event.value == "PRESS"):
            run.close()
            self.report({"INFO"}, f"{self.bl_label} was cancelled; nothing has changed.")
            return {"CANCELLED"}
        if event.type == "TIMER" and run.may_go_on:
            status = self._go_on(_PATIENCE if run.progress.holds_scene else 0)
            if status != {"RUNNING_MODAL"}:
                return status
            run.redraw()
        # While objects are being made, an Undo or a deletion would pull them away.
        return {"RUNNING_MODAL"} if run.progress.holds_scene else {"PASS_THROUGH"}

    def cancel(self, context: Context) -> None:
        if hasattr(self, "_run"):
            self._run.close()

    def _go_on(self, seconds: float) -> Status:
        """Take one turn, and more for that long."""
        run = self._run

        def step() -> None:
            run.take_turn()
            end = time.monotonic() + seconds
            while not run.is_closed and time.monotonic() < end:
                time.sleep(0 if run.progress.holds_scene else _GLANCE)
                run.take_turn()

        status = self.guarded(step)
        return status if run.is_closed else {"RUNNING_MODAL"}

    def _in_turns(self, context: Context) -> Generator[Progress, None, None]:
        """`perform`, pausing wherever Blender can draw. Closing it cancels the job."""
        with closing(self.perform(context)) as steps:
            answer = None
            while True:
                selected = framing.selection_now()
                with rollback.all_or_nothing():
                    try:
                        asked = steps.send(answer)
                        while isinstance(asked, Progress):
                            yield asked
                            asked = next(steps)
                    except StopIteration:
                        framing.show_results(selected)
                        return
                with closing(engine.Computing(asked)) as computing:
                    yield from self._waiting_for(computing, context)
                    answer = [computing.outcome()]

    def _waiting_for(self, computing: engine.Computing, context: Context) -> Iterator[Progress]:
        while not computing.has_finished:
            yield Progress(*computing.progress)
        while context.mode != "OBJECT":
            yield Progress(1, f"{self.bl_label} is ready: switch to Object Mode to get it")
