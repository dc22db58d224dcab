import zipfile

import openpyxl


def workbook(path, epoch=None, merged=(), **sheets):
    """Each sheet is a list of rows. A cell given as (value, format) gets that number format.

    `merged` are ranges of the last sheet, such as "A2:A5".
    """
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, start=1):
            for column, given in enumerate(row, start=1):
                cell = sheet.cell(number, column, given[0] if isinstance(given, tuple) else given)
                if isinstance(given, tuple):
                    cell.number_format = given[1]
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(path)
    return path


def edit_part(path, old, new, part="xl/worksheets/sheet1.xml"):
    """Replace text inside a saved workbook, for what openpyxl cannot write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path
