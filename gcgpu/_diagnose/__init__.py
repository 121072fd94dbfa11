"""What this machine is, whether its backends agree, and how fast they are."""
