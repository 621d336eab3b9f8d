"""Writers of a table in each form that the reader takes. A table is a list of rows, the first of them the header."""

import csv
import io
import re
import shlex
import zipfile
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

import openpyxl
import pandas as pd
import xlwt

from srsim.data import read


def reader(path):
    def run(content, encoding="utf-8", **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read(path, **options)

    return run


def facts(data):
    return data.times.tolist(), None if data.counts is None else data.counts.tolist(), data.end


def offered(message):
    """The options that a message offers, each as the keywords of `read`."""
    found = []
    for words in re.findall(r'(?:--[a-z]+(?: (?!if\b|to\b|--)(?:"[^"]*"|[\w=:-]+))? ?)+', message):
        options = {}
        for name, *value in (shlex.split(part) for part in words.split("--")[1:]):
            if name == "column":
                options.setdefault("columns", {}).update([value[0].split("=")])
            else:
                options[name] = int(value[0]) if name == "series" else value[0] if value else True
        found.append(options)
    return found


def _texts(table, mark="."):
    return [[str(cell).replace(".", mark) if isinstance(cell, float) else str(cell) for cell in row] for row in table]


def delimited(table, separator=",", mark=".", **style):
    csv.writer(text := io.StringIO(), delimiter=separator, **style).writerows(_texts(table, mark))
    return text.getvalue()


def _padded(table, justify):
    rows = _texts(table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [[justify(cell, width) for cell, width in zip(row, widths, strict=True)] for row in rows], widths


def fixed_width(table, justify=str.rjust, rule=""):
    (header, *rows), widths = _padded(table, justify)
    rules = [[rule * max(width, 2) for width in widths]] * bool(rule)
    return "".join("   ".join(row) + "\n" for row in (header, *rules, *rows))


def markdown(table):
    (header, *rows), widths = _padded(table, str.ljust)
    lines = ("| " + " | ".join(row) + " |\n" for row in (header, ["-" * width + ":" for width in widths], *rows))
    return f"# Test report\n\nWe ran build 12, then build 13.\n\n{''.join(lines)}\nSource: the lab's log of 2024.\n"


def under_legend(table, separator="\t"):
    legend = "".join(f"Column{number}: {heading}\n" for number, heading in enumerate(table[0], 1))
    prose = "The switch serves\n1500 lines, and has 300 kb of code [Ab91].\n" * 3
    return f"Set 4\n-----\n\n{prose}\n=======\n{legend}=======\n\n{delimited(table[1:], separator)}\x1a"


def workbook(rows, write=None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    if write:
        write(book)
    book.save(content)
    return content.getvalue()


def old_workbook(rows):
    """A .xls file. A cell that starts with = is a formula, and one that starts with # an error."""
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            if isinstance(cell, timedelta):
                sheet.write(line, column, cell / timedelta(days=1), xlwt.easyxf(num_format_str="[h]:mm:ss"))
            elif isinstance(cell, datetime):
                sheet.write(line, column, cell, xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm"))
            elif str(cell).startswith("#"):
                sheet.row(line).set_cell_error(column, cell)
            elif cell != "":
                sheet.write(line, column, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    book.save(content)
    return content.getvalue()


def _open_cell(cell):
    if isinstance(cell, timedelta):
        hours, seconds = divmod(round(cell.total_seconds()), 3600)
        kind = f'office:value-type="time" office:time-value="PT{hours:02}H{seconds // 60:02}M{seconds % 60:02}S"'
    elif isinstance(cell, datetime):
        kind = f'office:value-type="date" office:date-value="{cell.isoformat()}"'
    elif not isinstance(cell, str):
        kind = f'office:value-type="float" office:value="{cell}"'
    elif cell.startswith("=") or not cell:
        return f'<table:table-cell table:formula="of:{cell}"/>' if cell else "<table:table-cell/>"
    else:
        error = ' office:string-value="" calcext:value-type="error"' * cell.startswith("#")
        kind = f'office:value-type="string"{error}'
    return f"<table:table-cell {kind}><text:p>{escape(str(cell))}</text:p></table:table-cell>"


def open_document(rows, repeats=1):
    """A .ods file as LibreOffice writes it, with formulas and errors as in `old_workbook`."""
    oasis = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = {name: f"{oasis}:{name}:1.0" for name in ("office", "table", "text")} | {
        "number": f"{oasis}:datastyle:1.0",
        "calcext": "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0",
    }
    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    body = "".join(f"{start}{''.join(map(_open_cell, row))}</table:table-row>" for row in rows)
    declared = " ".join(f'xmlns:{name}="{space}"' for name, space in spaces.items())
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f'<manifest:manifest xmlns:manifest="{oasis}:manifest:1.0"/>')
        archive.writestr(
            "content.xml",
            f"<office:document-content {declared}><office:automatic-styles>"
            '<number:time-style number:truncate-on-overflow="false"/></office:automatic-styles>'
            f'<office:body><office:spreadsheet><table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def frame(table):
    return pd.DataFrame([[None if cell == "" else cell for cell in row] for row in table[1:]], columns=table[0])


def parquet(table):
    return frame(table).to_parquet()


FORMS = {
    "commas": delimited,
    "quoted": lambda table: delimited(table, quoting=csv.QUOTE_ALL),
    "semicolons and decimal commas": lambda table: delimited(table, ";", ","),
    "tabs in UTF-16": lambda table: delimited(table, "\t").encode("utf-16"),
    "bars": lambda table: delimited(table, "|"),
    "title and footnote": lambda table: f"Release 2, second run\n\n{delimited(table)}\nCopied from the log\n",
    "fixed width": fixed_width,
    "fixed width, to the left": lambda table: fixed_width(table, str.ljust, "-"),
    "Markdown": markdown,
    "legend and tabs": under_legend,
    "legend and commas": lambda table: under_legend(table, ","),
    "xlsx": workbook,
    "xls": old_workbook,
    "ods": open_document,
    "Parquet": parquet,
}
