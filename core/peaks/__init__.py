"""From a curve to its peak: the published pickers, SESAME and the automatic choice."""
