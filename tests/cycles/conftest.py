import numpy as np
import pytest

from cycles import load_cycle
from hevcommon.errors import InputError


@pytest.fixture
def kmh():
    """A 40 s drive, in numbers that any text form holds exactly."""
    return np.interp(np.arange(41), [0, 4, 14, 24, 34, 40], [0, 0, 45, 45, 0, 0])


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="drive.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write_file


@pytest.fixture
def table(kmh):
    """The drive as text: ``row`` is a format of the second t and the speed v, or a function."""

    def text(head, row="{t},{v}"):
        line = row if callable(row) else lambda t, v: row.format(t=t, v=v)
        return head + "".join(f"{line(t, v)}\n" for t, v in enumerate(kmh))

    return text


@pytest.fixture
def refusal():
    def message(cycle, **options):
        with pytest.raises(InputError) as caught:
            load_cycle(cycle, **options)
        text = str(caught.value)
        assert "\n" not in text
        assert not hasattr(cycle, "stem") or cycle.name in text
        return text

    return message
