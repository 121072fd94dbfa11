"""Throughput measurements, for `gcgpu bench` and the scripts in benchmarks/."""
