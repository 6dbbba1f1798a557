"""Turns a library's failure on a damaged file into a refusal."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from hevcommon.errors import InputError


@contextmanager
def refusing_damage(what: str, fix: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # damage surfaces as almost any exception
        raise InputError(f"the {what} is damaged ({str(error)[:120]}); {fix}") from error
