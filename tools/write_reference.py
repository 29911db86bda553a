"""Write docs/reference.md from the operators, commands and settings themselves, and docs/api.md from docstrings."""

import argparse
import inspect
import os
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

import arbormorph
import bpy
from arbormorph import cli, core, datasets
from arbormorph.core.support import deprecated, settings
from arbormorph.core.support.options import Option, Options
from arbormorph.datasets.settings import DatasetSettings

PAGE = Path(__file__).resolve().parent.parent / "docs" / "reference.md"
API_PAGE = PAGE.with_name("api.md")
UNBOUNDED = 1e9  # a limit this high only guards against overflow, and tells a reader nothing
# Each group, and the bases whose settings another group lists.
GROUPS: dict[str, tuple[type[Options], tuple[type[Options], ...]]] = {
    "Matching": (settings.MatchSettings, ()),
    "Morphing": (settings.MorphSettings, (settings.MatchSettings,)),
    "Timing": (settings.TimingSettings, ()),
    "Frames": (settings.ShotSettings, ()),
    "Look": (settings.LookSettings, ()),
    "Sampling": (settings.SampleSettings, ()),
    "Guide objects": (settings.DirectionSettings, ()),
    "Scattering": (settings.ScatterSettings, (settings.VariationSettings,)),
    "Wind": (settings.WindSettings, ()),
    "Rigging": (settings.RigSettings, ()),
    "Levels": (settings.LodSettings, ()),
    "Datasets": (DatasetSettings, (settings.SampleSettings, settings.SurfaceSettings)),
}
INTRODUCTION = """# Reference

File formats and limits are in [Reading trees](reading.md), and functions in the [Python reference](api.md).
`make reference` writes this page.

## Operators

They are in `bpy.ops.arbormorph`. They take objects and collections by name, and fall back on the selection. The result
becomes the active object. From a script they finish before they return, and a user's error is a `RuntimeError`.
"""
COMMANDS = """
## Commands

A TREE is a file, or `scene.blend:Object`. A user's error is one line on standard error, and exit status 2.
`arbormorph COMMAND --help` explains each flag, and `arbormorph --version` prints the version.

Long work shows a bar with the time left; where standard error is no terminal, a line every 10 s. Ctrl-C ends a command
with status 130 and leaves no unfinished file. [What is never replaced](python.md#writing-files) is refused before the
work starts.
"""
SETTINGS = """
## Settings

A setting has one name: as a keyword in Python, as an operator's property (choices in capitals), and as a flag
(`--frame-end`). There are three exceptions. `weights` also takes three numbers, which in Blender are `'CUSTOM'` and
`custom_weights`. The flag for `output` is `--object`. In a morph `rotation` is `none` by default, and
`hierarchy` is `auto`; in Compare it is `usual`, which means `auto` for formats without branches and else `keep`.

Of a group, an operator or a command takes what applies to it: symmetry has no `rotation`, and of the settings that
name objects the command line has only the guide objects, which take a file or `scene.blend:Object`.
"""
API_INTRODUCTION = """# Python reference

[Python](python.md) has examples, and the [reference](reference.md#settings) has the settings. `make reference` writes
this page from the docstrings.

`arbormorph.core` has the same names without `to_mesh`, and its `read_tree` and `write_tree` never use Blender.
A member that is not listed here is internal. Those that a release has had keep working, and the ones that expose the
internals of `Morph` and `ShapeModel` give a `DeprecationWarning`.
"""
INTERNAL_METHODS = {"Tree": ("from_lines", "noted")}  # released, and still used by the product itself


def own_options(title: str) -> list[Option]:
    group, bases = GROUPS[title]
    inherited = {field.name for base in bases for field in fields(base)}
    return [option for option in group.options() if option.name not in inherited]


def summary(names: list[str], spelling: dict[str, str]) -> str:
    """The names, with those of one group replaced by a link to it where most of the group is there."""
    links = []
    for title in sorted(GROUPS, key=lambda title: title != "Scattering"):
        own = {option.name for option in own_options(title)}
        if 2 * len(own & set(names)) > len(own) or (title == "Look" and "flare" in names):
            links.append(f"[{title}](#{title.lower()})")
            names = [name for name in names if name not in own | {"custom_weights"}]
    return ", ".join([*(f"`{spelling.get(name, name)}`" for name in names), *links])


def table(*rows: tuple[str, ...]) -> str:
    return "".join(f"\n| {' | '.join(row)} |" for row in (rows[0], ("---",) * len(rows[0]), *rows[1:])) + "\n"


def values(option: Option) -> str:
    if option.choices:
        return ", ".join(
            f"`{choice}`" for choice in sorted(option.choices, key=lambda choice: choice != option.default)
        )
    if isinstance(option.default, bool | str) or option.high >= UNBOUNDED:
        return f"`{option.default!r}`"
    return f"`{option.default!r}` ({option.low:,g} to {option.high:,.10g})"


def page() -> str:
    operators, commands = [], []
    for name in dir(bpy.ops.arbormorph):
        rna = getattr(bpy.ops.arbormorph, name).get_rna_type()
        shown = sorted(each.identifier for each in rna.properties if each.is_runtime and not each.is_hidden)
        operators.append((f"`{name}`", rna.name, rna.description, summary(shown, {})))
    choices = next(each for each in cli.parser()._actions if isinstance(each, argparse._SubParsersAction)).choices
    for name, parser in choices.items():
        flags = {each.dest: (each.option_strings or [each.metavar])[0] for each in parser._actions[1:]}
        commands.append((f"`{name}`", parser.description, summary(list(flags), flags)))
    text = INTRODUCTION + table(("operator", "label", "does", "properties"), *operators)
    text += COMMANDS + table(("command", "does", "takes"), *commands) + SETTINGS
    for title in GROUPS:
        rows = [(f"`{each.name}`", each.label, values(each), each.help) for each in own_options(title)]
        text += f"\n### {title}\n" + table(("setting", "label", "default first", "meaning"), *rows)
    return text


def public_members() -> dict[str, Any]:
    """Every documented function, class, method and constant, by its heading."""
    found = {name: getattr(arbormorph, name) for name in sorted(arbormorph.__dict__["__all__"], key=str.lower)}
    found |= {f"core.{name}": getattr(core, name) for name in ("read_tree", "write_tree")}
    found |= {f"datasets.{name}": getattr(datasets, name) for name in datasets.__dict__["__all__"]}
    members = {}
    for name, value in found.items():
        members[name] = value
        hidden = (*deprecated.MEMBERS.get(name, ()), *INTERNAL_METHODS.get(name, ()))
        for key in vars(value) if inspect.isclass(value) else ():
            if not key.startswith("_") and key not in hidden and inspect.isfunction(getattr(value, key, None)):
                members[f"{name}.{key}"] = getattr(value, key)
    return members


def sections_of(member: object) -> dict[str, str]:
    """A docstring's sections by title, such as "Args". The text before them has the title ""."""
    summary, *parts = re.split(r"(?m)^(Args|Attributes|Returns|Raises):\n", inspect.getdoc(member) or "")
    return {"": summary.strip()} | dict(zip(parts[::2], parts[1::2], strict=True))


def entries_of(section: str) -> dict[str, str]:
    """Each "name: meaning" of a section."""
    found = re.findall(r"(?m)^ {4}(\*{0,2}\w+): (.*(?:\n {5,}.*)*)", section)
    return {name: " ".join(meaning.split()) for name, meaning in found}


def call_of(name: str, function: Any) -> str:
    """The signature without its types, which an editor shows."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if inspect.isfunction(default):
            default = ...
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return f"{name}{inspect.Signature(parameters)}".replace("=Ellipsis", "=...")


def api_page() -> str:
    text = API_INTRODUCTION
    for name, member in public_members().items():
        text += f"\n{'###' if name[0].isupper() and '.' in name else '##'} {name}\n"
        if not callable(member):
            text += f"\n`{member!r}`\n"
            continue
        sections = sections_of(member)
        if not inspect.isclass(member):
            text += f"\n`{call_of(name, member)}`\n"
        text += f"\n{sections['']}\n"
        for title, heading in (("Args", "parameter"), ("Attributes", "attribute")):
            if rows := [(f"`{key}`", meaning) for key, meaning in entries_of(sections.get(title, "")).items()]:
                text += table((heading, "meaning"), *rows)
        for title in ("Returns", "Raises"):
            if title in sections:
                text += f"\n{title}: {' '.join(sections[title].split())}\n"
    return text


if __name__ == "__main__":
    arbormorph.register()
    PAGE.write_text(page(), "utf-8")
    API_PAGE.write_text(api_page(), "utf-8")
    os._exit(0)  # bpy 4.5 can hang while it shuts down
