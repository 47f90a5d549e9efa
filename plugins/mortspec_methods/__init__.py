"""mortspec's own methods. They are found by entry point, exactly as anyone else's are.

To add one, put a module in formulas/, adjustments/ or select/: every class in it that has a `name` is offered.
"""

import inspect
from importlib import import_module
from pkgutil import walk_packages

from mortspec.plugin import hookimpl


@hookimpl
def mortspec_methods() -> list[type]:
    modules = [import_module(module.name) for module in walk_packages(__path__, f"{__name__}.")]
    return [
        method
        for module in modules
        for _, method in inspect.getmembers(module, inspect.isclass)
        if method.__module__ == module.__name__ and "name" in vars(method)
    ]
