"""Our top-level packages, which share the import path with a researcher's own modules."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("hevcommon", "cycles", "hevenv", "baselines", "agents", "hevbench")


class HiddenPackageError(ImportError):
    """Another file is imported under the name of one of our packages."""


def refuse_hidden(*names: str) -> None:
    for name in names:
        spec = find_spec(name)
        if spec is None:
            continue  # importing it will say that it is missing
        found = Path(spec.origin or next(iter(spec.submodule_search_locations or [name])))
        if found.resolve().parent != ROOT / name:
            raise HiddenPackageError(
                f"{found} hides hevenv's package {name!r}; rename it, or move it into a package "
                "of your own"
            )


@contextmanager
def importing_first_from(folder: str | None) -> Iterator[None]:
    """Let a user's modules win over ours, such as ``agents``, where those are not yet imported.

    It is never left so: new workers copy the path, and must find our packages on it first.
    """
    if folder is None:
        yield
        return
    sys.path.insert(0, folder)
    try:
        yield
    finally:
        if folder in sys.path:
            sys.path.remove(folder)


def lazy_exports(
    package: str, modules: Mapping[str, str], needs: tuple[str, ...] = ()
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's ``__getattr__`` and ``__dir__``, given the module that holds each name.

    Names load on first use, since torch and numba take seconds to import.
    """

    def get(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        refuse_hidden(*needs)
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    return get, lambda: list(modules)
