"""Files in pools of DNA strands. docs/pool-format.md defines the format."""
