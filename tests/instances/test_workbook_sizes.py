"""Small workbooks that would swell in memory. Each format is generated here, record by record."""

import zipfile
from struct import pack

import pytest
import xlsxwriter

from bridge import InputError
from instances.formats import files
from instances.formats.workbooks import read_workbook
from tests.instances.test_planners_files import spreadsheet

NOTE = "n" * 9000


def xlsx(path, texts, cells, **options):
    """Each cell is a row, a column and the position of its text."""
    with xlsxwriter.Workbook(path, options) as workbook:
        sheet = workbook.add_worksheet()
        for row, column, text in cells:
            sheet.write_string(row, column, texts[text])


def inline_xlsx(path, texts, cells):
    xlsx(path, texts, cells, constant_memory=True)


def xlsb(path, texts, cells):
    def number(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + number(n >> 7)

    def record(kind, body=b""):
        return number(kind) + number(len(body)) + body

    def wide(text):
        return pack("<I", len(text)) + text.encode("utf-16-le")

    sheets = record(156, pack("<II", 0, 1) + wide("rId1") + wide("Sheet1"))
    shared = b"".join(record(19, b"\0" + wide(text)) for text in texts)
    rows = b"".join(
        record(0, pack("<I21x", row)) + record(7, pack("<III", column, 0, text))
        for row, column, text in cells
    )
    parts = {
        "workbook.bin": sheets + record(144) + record(157, bytes(26)) + record(132),
        "_rels/workbook.bin.rels": (
            '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin" Type="http://'
            'schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/>'
            "</Relationships>"
        ),
        "sharedStrings.bin": record(159, pack("<II", len(cells), len(texts))) + shared,
        "worksheets/sheet1.bin": record(148, bytes(16)) + record(145) + rows + record(146),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(f"xl/{name}", content)


def xls(path, texts, cells):
    def record(kind, body=b""):
        return pack("<HH", kind, len(body)) + body

    shared = record(0xFC, pack("<II", len(cells), len(texts)))
    for text in texts:  # each is split over two records, and is wide in the second
        half = len(text) // 2
        shared += record(0x3C, pack("<HB", len(text), 0) + text[:half].encode())
        shared += record(0x3C, b"\1" + text[half:].encode("utf-16-le"))
    start, end = record(0x809, pack("<HH12x", 0x600, 5)), record(0x0A)
    rows = b"".join(record(0xFD, pack("<HHHI", row, column, 0, t)) for row, column, t in cells)
    sheet = record(0x85, pack("<IHBB", len(start + shared + end) + 13, 0, 1, 0) + b"S")
    stream = start + sheet + shared + end + start + rows + end
    stream += bytes(-len(stream) % 512)
    last, free = 0xFFFFFFFE, 0xFFFFFFFF
    table = [0xFFFFFFFD, last, *range(3, 2 + len(stream) // 512), last]
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    header += pack("<117I", 1, 1, 0, 4096, last, 0, last, 0, 0, *[free] * 108)
    entry = "<64sHBB3I36xIQ"
    entries = pack(entry, "Root Entry".encode("utf-16-le"), 22, 5, 1, free, free, 1, last, 0)
    entries += pack(entry, "Workbook".encode("utf-16-le"), 18, 2, 1, *[free] * 3, 2, len(stream))
    sectors = pack("<128I", *table, *[free] * (128 - len(table))) + entries.ljust(512, b"\0")
    path.write_bytes(header + sectors + stream)


def cells_in(path):
    (read,) = read_workbook(path)[0].values()
    return read()


@pytest.mark.parametrize("save", [xlsx, inline_xlsx, xlsb, xls])
def test_a_text_counts_once_for_each_cell_that_has_it(save, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_TEXT", 200_000)
    path, texts = tmp_path / "book", ["item", NOTE, "code"]
    save(path, texts, [(0, 0, 0), (1, 0, 1), *((row, 0, 2) for row in range(2, 99))])
    assert cells_in(path) == [["item"], [NOTE], *[["code"]] * 97]
    save(path, texts, [(0, 0, 0), *((row, 0, 1) for row in range(1, 99))])
    with pytest.raises(InputError, match="book: has more text in its cells than the limit"):
        read_workbook(path)


@pytest.mark.parametrize("save", [xlsx, xlsb, xls])
def test_a_far_cell_counts_with_the_empty_ones_before_it(save, tmp_path):
    save(tmp_path / "book", [NOTE], [(0, 0, 0), (60_000, 9_999, 0)])
    with pytest.raises(InputError, match="600,010,000 cells up to its farthest one"):
        read_workbook(tmp_path / "book")


@pytest.mark.parametrize(
    ("rows", "columns", "text"),
    [(300, 100, NOTE), (1, 1, "<text:s text:c='999999999'/>"), (1_000_000, 19, "x")],
    ids=["a note", "spaces", "a letter"],
)
def test_opendocuments_repeats_count(rows, columns, text, tmp_path):
    cell = (
        f'<table:table-cell table:number-columns-repeated="{columns}" office:value-type="string">'
        f"<text:p>{text}</text:p></table:table-cell>"
    )
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    with pytest.raises(InputError, match="more text in its cells"):
        read_workbook(spreadsheet(tmp_path / "a.ods", row))


def test_opendocuments_empty_repeats_are_free(tmp_path):
    empty = '<table:table-cell table:number-columns-repeated="16383"/>'
    body = (
        f'<table:table-row><table:table-cell office:value-type="float" office:value="2"/>{empty}'
        f'</table:table-row><table:table-row table:number-rows-repeated="999999">{empty}'
        "</table:table-row>"
    )
    assert cells_in(spreadsheet(tmp_path / "a.ods", body)) == [[2]]
