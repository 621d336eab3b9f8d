"""Tables as people, spreadsheets and programs save them. Failure files and curve files are both read here.

- `source` tells the format, and hands the file to `text`, `workbooks` or `frames` (which has Parquet too).
- Each of those makes rows of text. `large` is the quick way through a long and regular text.
- `sections` finds the headers and the data among the rows, and `assembly` makes a `table` of one section.
- `rows`, `cells`, `dates` and `languages` tell what a row or a cell is.
"""

from srsim._tables.cells import as_text, number_reader
from srsim._tables.source import read_table
from srsim._tables.table import Row, Table, Wanted
from srsim._tables.text import text_table

__all__ = ["Row", "Table", "Wanted", "as_text", "number_reader", "read_table", "text_table"]
