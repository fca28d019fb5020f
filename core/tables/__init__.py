"""Site tables as people write them, and the files that their rows point to."""
