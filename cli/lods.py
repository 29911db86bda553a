"""The flags that write a tree at several levels of detail."""

import argparse
from typing import Any

from ..api import outputs
from ..core.support.errors import ArbormorphError, naming
from ..core.support.settings import LodSettings


def add_flags(parser: argparse.ArgumentParser) -> None:
    words = {option.name: option.help for option in LodSettings.options()}
    parser.add_argument("--lods", type=int, metavar="N", help=words["count"])
    parser.add_argument("--billboard", action="store_true", help=words["billboard"])


def options_for(suffix: str, arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `write_tree`, checked before the work starts."""
    if arguments.lods is None:
        if arguments.billboard:
            raise ArbormorphError("a billboard is the last of several levels. Add --lods N.")
        return {}
    outputs.check_holds_levels(suffix)
    with naming("--lods"):
        return {"lods": vars(LodSettings(count=arguments.lods, billboard=arguments.billboard))}
