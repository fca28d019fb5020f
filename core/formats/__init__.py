"""Files in, records and curves out: one reader for each format."""
