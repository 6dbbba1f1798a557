"""Checks a MAT file of version 5 to 7 before SciPy sees it.

SciPy unpacks without a limit, and a damaged tag can crash the interpreter rather than raise.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from cycles.readers.tables import limits

_HEADER_BYTES = 128
_TAG_BYTES = 8
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_COMPLEX_FLAG = 0x800


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + _TAG_BYTES <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small element shares its eight bytes with its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += _TAG_BYTES
        else:
            at += _TAG_BYTES
            if at + size > len(data):
                raise ValueError("an element runs past the end")
            yield kind, data[at : at + size]
            at += size if kind == _COMPRESSED else size + -size % _TAG_BYTES


def _check_matrix(data: memoryview, order: str) -> None:
    parts = list(_elements(data, order))
    if not parts:
        return
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    array_class = flags & 0xFF
    holds_matrices = array_class in (_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE)
    value_parts = (3 if array_class == _SPARSE else 1) + bool(flags & _COMPLEX_FLAG)
    if not holds_matrices and len(parts) != 3 + value_parts:  # after the flags, shape and name
        raise ValueError("an array lacks its values")
    if array_class not in (_SPARSE, _OPAQUE):
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
        if len(shape) < 2 or math.prod(shape) > len(data):
            raise ValueError("an array's shape does not fit its values")
    for kind, part in parts:
        if kind == _MATRIX and holds_matrices:
            _check_matrix(part, order)
        elif kind not in _DATA_TYPES:
            raise ValueError("an element has no known type")


def check_structure(data: bytes) -> None:
    order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    unpacked_bytes = 0
    for kind, variable in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(variable, limits.MAX_BYTES + 1)
            unpacked_bytes += len(unpacked)
            limits.check_size(unpacked_bytes, "unpacks to")
            _, variable = next(_elements(memoryview(unpacked), order))
        _check_matrix(variable, order)
