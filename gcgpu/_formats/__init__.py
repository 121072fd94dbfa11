"""What is on disk: a reader and a writer for each format of words."""
