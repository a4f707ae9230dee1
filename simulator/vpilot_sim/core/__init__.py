"""What the rest of the simulator stands on: compiling, caches, tables, and the records that its parts exchange."""
