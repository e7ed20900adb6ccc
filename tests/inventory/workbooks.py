import io

import openpyxl

from tests.reports.reading import workbook


def text_workbook(sheets):
    """openpyxl would store the text `=cmd` as a formula."""
    book = openpyxl.load_workbook(io.BytesIO(workbook(sheets)))
    for cell in (cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(saved := io.BytesIO())
    return saved.getvalue()
