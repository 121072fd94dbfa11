"""Running a job over a file, in this process or on workers."""
