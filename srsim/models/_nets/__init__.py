"""The parts of the net family's description: transitions, their resolved form, growth, and file formats."""
