"""One client's world, driven by the protocol's messages, and its samples."""
