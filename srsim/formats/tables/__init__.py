"""Tables as people, spreadsheets and programs save them: failure files and curve files alike. Not public."""

from srsim.formats.tables._cells import (
    MAY_BE_THOUSANDS as MAY_BE_THOUSANDS,
    UNSAVED as UNSAVED,
    as_text as as_text,
    decimal_mark as decimal_mark,
    duration_hours as duration_hours,
    is_number as is_number,
    number_reader as number_reader,
    trimmed as trimmed,
)
from srsim.formats.tables._dates import (
    ISO as ISO,
    ORDERS as ORDERS,
    Clock as Clock,
    Day as Day,
    clock_in as clock_in,
    day_in as day_in,
    is_clock as is_clock,
    is_date as is_date,
    parted as parted,
)
from srsim.formats.tables._languages import LANGUAGES as LANGUAGES, months as months
from srsim.formats.tables._rows import is_value as is_value
from srsim.formats.tables._source import read_table as read_table
from srsim.formats.tables._table import (
    HEAD as HEAD,
    Column as Column,
    Row as Row,
    Table as Table,
    Wanted as Wanted,
    factorized as factorized,
)
from srsim.formats.tables._text import text_table as text_table
