"""Arbormorph: morph any tree into any other, and grow new trees from a few examples.

The Python API is `arbormorph.core`. Importing this package loads neither bpy nor numba.
"""


def register() -> None:
    from . import addon

    addon.register()


def unregister() -> None:
    from . import addon

    addon.unregister()
