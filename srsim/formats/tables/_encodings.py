"""The code page of a table that is not in Unicode. It decides what the names of months and the headings say."""

import re

from srsim.formats.tables._dates import is_date

# Windows' code pages, in which spreadsheets save CSV: Western, Central European, Cyrillic, Turkish, Greek, Baltic,
# Japanese, simplified Chinese, Korean and traditional Chinese. All of them leave digits and punctuation alone.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp932", "gbk", "cp949", "cp950")
_SAMPLE = 200_000


def code_pages(data: bytes) -> list[str]:
    """The code pages that are worth a try, the likeliest first."""
    sample = data[: data.rfind(b"\n", 0, _SAMPLE)] if len(data) > _SAMPLE else data
    pages = list(_CODE_PAGES)
    if re.search(rb"[\x80-\xff]{4}", sample):  # Western words have a few accents, and never a run of them
        from charset_normalizer import from_bytes

        if guess := from_bytes(sample, cp_isolation=pages).best():
            pages.insert(0, guess.encoding)
    # Statistics need much text, whereas one month's name can settle it.
    cells = [cell.strip() for cell in re.split(rb'[,;"\t\r\n]', sample) if len(cell) < 60 and not cell.isascii()]
    dated = list({re.sub(rb"\d", b"0", cell): cell for cell in cells if len(re.findall(rb"\d", cell)) > 2}.values())[
        :50
    ]
    return sorted(pages, key=lambda page: -sum(is_date(cell.decode(page, "replace")) for cell in dated))
