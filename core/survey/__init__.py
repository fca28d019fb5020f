"""The pipeline over many sites, its outputs and the result store."""
