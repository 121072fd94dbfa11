"""Reading and writing words in files of any size."""
