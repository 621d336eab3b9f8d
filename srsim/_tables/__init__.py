"""Tables as people, spreadsheets and programs save them. Failure files and curve files are both read here.

source.py      tells the format, and hands the file to one of the next four
text.py        rows of text, with encodings.py and aligned.py
workbooks.py   rows of a sheet
frames.py      pandas frames and Parquet
large.py       the quick way through a long and regular text
sections.py    finds the header and the data among the rows, whatever their source
table.py       the result
"""

from srsim._tables.cells import as_text, number_reader
from srsim._tables.source import read_table
from srsim._tables.table import Row, Table, Wanted
from srsim._tables.text import text_table

__all__ = ["Row", "Table", "Wanted", "as_text", "number_reader", "read_table", "text_table"]
