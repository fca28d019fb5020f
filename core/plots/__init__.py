"""Drawing on a given matplotlib Figure, shared by the dock and the command line."""
