"""Scans .xlsb and .xls files for each cell's position and text size, without loading the cells.

Both formats are lists of records, each with a type and a length. Text sizes are in UTF-16 bytes. A
corrupt file just ends the scan early; the workbook reader (calamine) reports the error later.
"""

import struct
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, takewhile
from struct import unpack_from

Cells = Iterator[tuple[int, int, int]]
"""Yields (row, column, text size in bytes) for each filled cell. Rows and columns count from 0."""
Records = Iterator[tuple[int, bytes]]

XLSB_ROW, XLSB_USE_OF_TEXT, XLSB_SHARED_TEXT = 0, 7, 19
XLSB_OWN_TEXTS, XLSB_FILLED_CELLS = (6, 8), range(2, 12)

XLS_SHEET_END, XLS_CONTINUED, XLS_PASSWORD = 0x0A, 0x3C, 0x2F
XLS_SHARED_TEXTS, XLS_USE_OF_TEXT, XLS_RUN_OF_NUMBERS = 0xFC, 0xFD, 0xBD
XLS_FILLED_CELLS = (0x06, 0xD6, 0x203, 0x204, 0x205, 0x27E, XLS_USE_OF_TEXT, XLS_RUN_OF_NUMBERS)
WIDE, PHONETIC, RICH = 1, 4, 8
"""Bit flags in the header of an .xls string: 16-bit characters, phonetic data, formatting runs."""

_BROKEN = (struct.error, IndexError)


def xlsb_text_sizes(part: bytes) -> list[int]:
    return [len(body) for kind, body in _xlsb_records(part) if kind == XLSB_SHARED_TEXT]


def xlsb_cells(part: bytes, sizes: Sequence[int]) -> Cells:
    row = 0
    with suppress(*_BROKEN):
        for kind, body in _xlsb_records(part):
            if kind == XLSB_ROW:
                (row,) = unpack_from("<I", body)
            elif kind == XLSB_USE_OF_TEXT:
                column, _style, text = unpack_from("<III", body)
                yield row, column, sizes[text]
            elif kind in XLSB_FILLED_CELLS:
                yield row, unpack_from("<I", body)[0], len(body) if kind in XLSB_OWN_TEXTS else 0


def _xlsb_records(part: bytes) -> Records:
    at = 0

    def number() -> int:
        """Read a varint: 7 bits per byte, lowest first. A set top bit means that more follow."""
        nonlocal at
        value = 0
        for shift in (0, 7, 14, 21):
            byte, at = part[at], at + 1
            value |= (byte & 127) << shift
            if byte < 128:
                break
        return value

    with suppress(IndexError):
        while True:
            kind, length = number(), number()
            yield kind, part[at : at + length]
            at += length


def xls_sheets(data: bytes) -> Iterator[Cells]:
    """Yield an iterator over each sheet's cells. Exhaust each one before taking the next."""
    with suppress(*_BROKEN):
        records, texts, previous = _xls_records(_xls_stream(data)), list[bytes](), 0
        for kind, body in _until_sheet_end(records):  # the workbook's global records come first
            previous = previous if kind == XLS_CONTINUED else kind
            if previous == XLS_SHARED_TEXTS:
                texts.append(body)
            elif kind == XLS_PASSWORD:
                return
        sizes = list(_xls_text_sizes(texts))
        for _start in records:
            yield _xls_cells(_until_sheet_end(records), sizes)


def _until_sheet_end(records: Records) -> Records:
    return takewhile(lambda record: record[0] != XLS_SHEET_END, records)


def _xls_cells(records: Records, sizes: Sequence[int]) -> Cells:
    with suppress(*_BROKEN):
        for kind, body in records:
            if kind == XLS_USE_OF_TEXT:
                row, column, _style, text = unpack_from("<HHHI", body)
                yield row, column, sizes[text]
            elif kind in XLS_FILLED_CELLS:
                row, column = unpack_from("<HH", body)
                if kind == XLS_RUN_OF_NUMBERS:
                    (column,) = unpack_from("<H", body, len(body) - 2)
                yield row, column, 0


def _xls_records(stream: bytes) -> Records:
    at = 0
    while at + 4 <= len(stream):
        kind, length = unpack_from("<HH", stream, at)
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _xls_text_sizes(records: list[bytes]) -> Iterator[int]:
    """Yield each shared string's size. A string may span records, with new flags in each."""
    data, ends, at = b"".join(records), list(accumulate(map(len, records))), 8
    with suppress(*_BROKEN):
        while True:
            (left, flags), at, extra = unpack_from("<HB", data, at), at + 3, 0
            yield 2 * left
            if flags & RICH:
                extra, at = 4 * unpack_from("<H", data, at)[0], at + 2
            if flags & PHONETIC:
                extra, at = extra + unpack_from("<I", data, at)[0], at + 4
            while True:
                end, width = ends[bisect_left(ends, at)], 2 if flags & WIDE else 1
                here = min(left, (end - at) // width)
                left, at = left - here, at + here * width
                if not left:
                    break
                flags, at = data[end], end + 1
            at += extra


def _xls_stream(data: bytes) -> bytes:
    """Extract the workbook stream from an .xls file (an OLE compound file), where streams are
    chains of sectors. Streams under 4,096 bytes use 64-byte sectors inside the root stream."""
    size = 4096 if data[30] == 12 else 512
    directory, _, _, small_table, _, more = unpack_from("<6I", data, 48)
    body = memoryview(data)[size:]
    places = _numbers(data[76:512])
    while more * size < len(body) and len(places) * size < len(data):
        *listed, more = unpack_from(f"<{size // 4}I", body, more * size)
        places += listed
    table = _numbers(b"".join(body[at * size : (at + 1) * size] for at in places))
    entries = _chain(body, table, directory, size)
    for at in range(0, len(entries), 128):
        name = entries[at : at + 64].decode("utf-16-le", errors="replace").partition("\0")[0]
        if name.lower() in ("workbook", "book"):
            first, length = unpack_from("<II", entries, at + 116)
            if length < 4096:
                small = _numbers(_chain(body, table, small_table, size))
                root = _chain(body, table, unpack_from("<I", entries, 116)[0], size)
                return _chain(memoryview(root), small, first, 64)[:length]
            return _chain(body, table, first, size)[:length]
    return b""


def _chain(body: memoryview, table: Sequence[int], at: int, size: int) -> bytes:
    sectors: dict[int, memoryview] = {}
    while at < len(table) and at not in sectors:
        sectors[at], at = body[at * size : (at + 1) * size], table[at]
    return b"".join(sectors.values())


def _numbers(data: bytes) -> list[int]:
    return list(unpack_from(f"<{len(data) // 4}I", data))
