"""Words, results, fields and arguments."""
