"""The parts of a `system` in SimPy. Each joins the process of a single family to the others through `Software`."""
