"""Where the tests find files."""

from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
FILES = CHECKOUT / "tests" / "files"
SHARED_DATA = CHECKOUT.parent / "shared" / "data"
