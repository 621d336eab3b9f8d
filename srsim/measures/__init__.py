"""The measure language. Users write measures as text, so nothing in this package is public."""
