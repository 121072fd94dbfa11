"""Text with one word per line, plain or with a separator between the bits."""
