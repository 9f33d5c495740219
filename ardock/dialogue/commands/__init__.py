"""The commands of `ARdock:` and `new model?`. Each enters itself in the registry."""

from importlib import import_module


def load() -> None:
    from pkgutil import iter_modules

    for module in iter_modules(__path__, f"{__name__}."):
        import_module(module.name)
