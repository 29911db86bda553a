"""Write the table of `core/kernels/signatures.py`, from the kernels that a morph of two assets calls."""

import json
from typing import Any

from arbormorph.core.kernels import signatures
from arbormorph.core.support import tasks
from arbormorph.core.workflows.warm_up import morph_assets
from numba.core.dispatcher import Dispatcher


def text() -> str:
    """It needs a process that has not called a kernel yet."""
    found: dict[str, list[Any]] = {}
    compile_or_load = Dispatcher.compile

    def noted(kernel: Dispatcher, arguments: tuple[Any, ...]) -> Any:
        if kernel.stats.cache_path:
            name = f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}"
            found.setdefault(name, list(map(signatures.described, arguments)))
        return compile_or_load(kernel, arguments)

    Dispatcher.compile = noted  # type: ignore[method-assign, assignment]
    with tasks.threads(1):
        morph_assets()
    lines = (f"  {json.dumps(name)}: {json.dumps(arguments)}" for name, arguments in found.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    signatures.TABLE.write_text(text())
