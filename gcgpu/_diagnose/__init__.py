"""`gcgpu doctor`, and the description of a machine."""
