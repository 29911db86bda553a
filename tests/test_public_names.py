"""What a program can rely on only grows: the Python API, the operators and the commands.

`fixtures/public-names.json` is the promise. To add today's names to it, run `python tests/test_public_names.py`,
which refuses if any promised name is broken.
"""

import argparse
import ast
import dataclasses
import dis
import importlib
import inspect
import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import pytest

PROMISED = Path(__file__).parent / "fixtures" / "public-names.json"


class Takes(NamedTuple):
    """What a name accepts: arguments by position, arguments or choices by name, and those that must be given."""

    ordered: Sequence[str] = ()
    named: Sequence[str] = ()
    required: Sequence[str] = ()


Entries = Iterator[tuple[str, Takes]]


def signature_of(function: Callable[..., object]) -> Takes:
    ordered, named, required = [], [], []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            ordered.append("*")
        elif parameter.kind is parameter.VAR_KEYWORD:
            named.append("**")
        elif name != "self":
            (named if parameter.kind is parameter.KEYWORD_ONLY else ordered).append(name)
            if parameter.default is parameter.empty:
                required.append(name)
    return Takes(ordered, named, required)


def class_names(path: str, kind: type) -> Entries:
    """The constructor, and every method, property, field and attribute that the constructor sets."""
    constructs = inspect.isfunction(kind.__init__)
    yield path, signature_of(kind.__init__) if constructs else Takes()
    members = {name for base in kind.__mro__ if base.__module__ != "builtins" for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        members |= {field.name for field in dataclasses.fields(kind)}
    if constructs:
        members |= {step.argval for step in dis.get_instructions(kind.__init__) if step.opname == "STORE_ATTR"}
    for name in sorted(members):
        if not name.startswith("_") or name in ("__len__", "__getitem__", "__iter__"):
            member = getattr(kind, name, None)
            yield f"{path}.{name}", signature_of(member) if inspect.isroutine(member) and callable(member) else Takes()


def python_names() -> Entries:
    import arbormorph
    from arbormorph import core, datasets

    for package in (arbormorph, core, datasets):
        for name in package.__all__:
            path, value = f"{package.__name__}.{name}", getattr(package, name)
            if package is arbormorph and value is getattr(core, name, None):
                yield path, Takes()  # the rest is promised under core
            elif inspect.isclass(value):
                yield from class_names(path, value)
            else:
                yield path, signature_of(value) if callable(value) else Takes()


def operator_names(bpy: ModuleType) -> Entries:
    for name in dir(bpy.ops.arbormorph):
        properties = getattr(bpy.ops.arbormorph, name).get_rna_type().properties
        own = [each for each in properties if each.identifier != "rna_type"]
        yield f"bpy.ops.arbormorph.{name}", Takes(named=[each.identifier for each in own])
        for each in own:
            if each.type == "ENUM":
                yield f"bpy.ops.arbormorph.{name}.{each.identifier}", Takes(named=each.enum_items.keys())


def command_names() -> Entries:
    from arbormorph import cli

    (commands,) = (action for action in cli.parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        ordered, named, required = [], [], []
        for action in command._actions:
            label = action.option_strings[-1] if action.option_strings else action.dest
            named += action.option_strings
            if not action.option_strings:
                ordered.append(label)
            if action.required:
                required.append(label)
            if action.choices:
                yield f"command {name} {label}", Takes(named=list(map(str, action.choices)))
        yield f"command {name}", Takes(ordered, named, required)


def names_today(bpy: ModuleType) -> dict[str, Takes]:
    return dict([*python_names(), *operator_names(bpy), *command_names()])


def names_promised() -> dict[str, Takes]:
    return {name: Takes(**takes) for name, takes in json.loads(PROMISED.read_text()).items()}


def broken(promised: dict[str, Takes], today: dict[str, Takes]) -> list[str]:
    faults = []
    for name, before in promised.items():
        if name not in today:
            faults.append(f"{name} is gone")
            continue
        now = today[name]
        if list(now.ordered[: len(before.ordered)]) != list(before.ordered):
            faults.append(f"{name} took {before.ordered} in that order, and now takes {now.ordered}")
        faults += [f"{name} lost {each}" for each in before.named if each not in (*now.ordered, *now.named)]
        faults += [f"{name} now requires {each}" for each in now.required if each not in before.required]
    return faults


def promise(names: dict[str, Takes]) -> None:
    """One name a line, so that a diff shows what was added."""
    lines = []
    for name, takes in sorted(names.items()):
        filled = {part: values for part, values in takes._asdict().items() if values}
        lines.append(f"{json.dumps(name)}: {json.dumps(filled)}")
    PROMISED.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def test_every_promised_name_still_works(bpy: ModuleType) -> None:
    assert broken(names_promised(), names_today(bpy)) == []


@pytest.mark.parametrize(
    ("changed", "is_kept"),
    [
        (lambda a, b=0, c=0, *, key=0, more=0: None, True),
        (lambda a=0, b=0, key=0: None, True),
        (lambda a, *, key=0: None, False),
        (lambda a, b=0: None, False),
        (lambda a, c=0, b=0, *, key=0: None, False),
        (lambda a, b, *, key=0: None, False),
        (lambda a, b=0, *, key=0, more: None, False),
    ],
)
def test_a_signature_may_only_grow(changed: Callable[..., None], is_kept: bool) -> None:
    promised = {"f": signature_of(lambda a, b=0, *, key=0: None)}
    assert (not broken(promised, {"f": signature_of(changed)})) == is_kept
    assert broken(promised, {}) == ["f is gone"]


@pytest.mark.parametrize("name", ["arbormorph", "arbormorph.core", "arbormorph.datasets"])
def test_type_checkers_see_the_names_that_load_lazily(name: str) -> None:
    package = importlib.import_module(name)
    stub = ast.parse(Path(package.__file__).with_suffix(".pyi").read_text())
    declared = {}
    for line in (each for each in stub.body if isinstance(each, ast.ImportFrom) and each.module):
        module = importlib.import_module(f".{line.module}", name)
        declared |= {alias.asname: getattr(module, alias.name) for alias in line.names}
    assert declared == {each: getattr(package, each) for each in package.__all__}


def test_deprecated_members_warn_and_work() -> None:
    import arbormorph as am
    from arbormorph.core.support.deprecated import MEMBERS
    from helpers import random_tree

    trees = [random_tree(seed) for seed in range(2)]
    morph = am.morph(*trees)
    model = am.fit(trees)
    for subject in (trees[0], morph, model):
        for name in MEMBERS[type(subject).__name__]:
            if isinstance(getattr(type(subject), name), property):
                with pytest.warns(DeprecationWarning, match=name):
                    assert getattr(subject, name) is not None
    with pytest.warns(DeprecationWarning) as heard:
        assert (morph.shares(t=0.25) == (0.75, 0.25)).all()
        assert len(model.build(*model.mix(model.weights()))) == len(model.mean)
        assert trees[0].wearing(()).points is trees[0].points
    assert [each.filename for each in heard] == [__file__] * 4


if __name__ == "__main__":
    import arbormorph
    import bpy

    arbormorph.register()
    today = names_today(bpy)
    faults = broken(names_promised(), today)
    if not faults:
        promise(today)
    print("\n".join(faults) or f"{len(today)} names are promised.")
    sys.stdout.flush()
    os._exit(1 if faults else 0)  # bpy 4.5 can hang for ever while it shuts down
