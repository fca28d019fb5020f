"""What exists only so that programs written against release 0.1.0 keep working. Nothing else in hvmap uses it."""
