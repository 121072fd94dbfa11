"""`gcgpu bench`: timing the product on this machine."""
