"""Flags made from the core's settings, and the settings back from them."""

import argparse
from typing import Any, TypeVar

from ..core.engines import presets
from ..core.support.options import Option, Options
from ..core.support.settings import LookSettings

Group = TypeVar("Group", bound=Options)


def _weights(text: str) -> tuple[float, ...] | str:
    return tuple(float(word) for word in text.split(",")) if "," in text else text


def _flagged(group: type[Options]) -> list[Option]:
    """All but those about objects in a scene."""
    return [option for option in group.options() if not option.names]


def add_surface(parser: argparse.ArgumentParser) -> None:
    _add(parser, [option for option in LookSettings.options() if option.name == "surface"])


def add_flags(parser: argparse.ArgumentParser, group: type[Options]) -> None:
    _add(parser, _flagged(group))


def _add(parser: argparse.ArgumentParser, options: list[Option]) -> None:
    for option in options:
        # "output" is the file to write, as on every command.
        flag = "--object" if option.name == "output" else "--" + option.name.replace("_", "-")
        short = ["-n"] if option.name == "count" else []
        words: dict[str, Any] = {"dest": option.name, "default": option.default}
        words["help"] = f"{option.help} (default: {option.default})".replace("%", "%%")
        if option.name == "weights":
            parser.add_argument(flag, type=_weights, metavar="{plant,neuron,M,S,P}", **words)
        elif option.choices:
            parser.add_argument(flag, type=str.lower, choices=list(option.choices), **words)
        elif isinstance(option.default, tuple):
            parser.add_argument(flag, type=float, nargs=3, metavar=("R", "G", "B"), **words)
        elif isinstance(option.default, bool):
            parser.add_argument(flag, action=argparse.BooleanOptionalAction, **words)
        else:
            parser.add_argument(*short, flag, type=type(option.default), metavar="N", **words)


def settings_of(arguments: argparse.Namespace, group: type[Group]) -> Group:
    return group.of({option.name: getattr(arguments, option.name) for option in _flagged(group)})


def add_up(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--up",
        type=str.lower,
        choices=("y", "-y", "z"),
        help="The inputs' vertical axis; write --up=-y for Y down (default: the format's custom)",
    )


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine", type=str.lower, choices=list(presets.FORMATS), default="",
        help="Set the format, axes, units and wind data for a game engine",
    )  # fmt: skip


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler")


def add_output(parser: argparse.ArgumentParser, metavar: str, help: str, default: str | None = None) -> None:
    parser.add_argument(
        "-o", "--output", dest="out", metavar=metavar, help=help, default=default, required=default is None
    )
