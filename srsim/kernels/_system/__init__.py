"""The parts of the `system` kernel."""
