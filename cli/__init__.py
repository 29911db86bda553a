"""The `arbormorph` command."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from ..api.blender import exclusive
from ..core.support.errors import ArbormorphError
from ..core.support.files import guarding
from . import (
    age,
    compare,
    convert,
    dataset,
    demo,
    distance,
    experiments,
    explore,
    files,
    fit,
    info,
    leaving,
    morph,
    progress,
    prune,
    reshape,
    sample,
    season,
    symmetrize,
    terminal,
    variations,
    wind,
)

_COMMANDS = (
    demo,
    info,
    convert,
    distance,
    morph,
    fit,
    explore,
    sample,
    variations,
    age,
    season,
    prune,
    reshape,
    wind,
    symmetrize,
    compare,
    dataset,
    experiments,
)
_INTERRUPTED, _CLOSED_PIPE = 130, 141  # as shells report SIGINT and SIGPIPE


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ArbormorphError(f"{message}. See '{self.prog} --help'.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib import metadata  # too slow to load for every command

        try:
            terminal.tell("arbormorph", metadata.version("arbormorph"))
        except metadata.PackageNotFoundError:
            raise ArbormorphError("this copy is not installed, so it has no version. Run: pip install .") from None
        parser.exit()


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="arbormorph", description="Morph trees and grow new ones. A TREE is a file, or scene.blend:Object."
    )
    top.add_argument("--version", action=_Version, nargs=0, help="Print the version, and exit")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        command = commands.add_parser(
            module.__name__.rpartition(".")[2], help=module.__doc__, description=module.__doc__
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    terminal.escape_what_cannot_be_shown()
    try:
        chosen = parser().parse_args(arguments)
        with guarding(), exclusive(), progress.shown():
            files.check_inputs(_inputs_of(chosen))
            chosen.run(chosen)
    except (ArbormorphError, MemoryError) as error:
        with suppress(OSError):
            print("arbormorph:", " ".join(str(error).split("\n")) or "there is not enough memory.", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _inputs_of(chosen: argparse.Namespace) -> list[str]:
    """Gathered here, so that no command can forget to protect its own."""
    given = vars(chosen)
    named = [given[name] for name in ("trees", "tree", "model") if name in given]
    return [word for each in named for word in ([each] if isinstance(each, str) else each)]


def command() -> NoReturn:
    """The console script."""
    leaving.watch_for_signals()
    try:
        status = main()
    except SystemExit:  # after --help or --version
        status = 0
    leaving.leave(status)
