"""Words, arrays, arguments and fields. Nothing here imports the rest of the package."""
