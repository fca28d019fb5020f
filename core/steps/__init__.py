"""The steps of a survey. Each is a function from typed values to a typed result, and knows nothing of the folder."""
