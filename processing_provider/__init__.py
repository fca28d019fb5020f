"""Processing algorithms: layers in, a call to the core, layers out."""
