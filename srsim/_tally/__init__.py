"""From paths to sums: every measure, for every family and both engines."""
