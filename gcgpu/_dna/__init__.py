"""The extension for DNA: reads, both strands, a simulated sequencer, and files in pools."""
