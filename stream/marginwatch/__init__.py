"""A streaming margin monitor for Japanese listed derivatives.

The names in `__all__` are the Python API. Everything in the modules below is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from marginwatch.api import *  # noqa: F403
else:
    # Every process imports this file, so the API is loaded only when it is asked for.
    def __getattr__(name):
        if name == "__all__" or not name.startswith("_"):
            api = import_module("marginwatch.api")
            if name in ("__all__", *api.__all__):
                return getattr(api, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *import_module("marginwatch.api").__all__})
