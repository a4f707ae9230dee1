"""The bottom layer: compilation, caches, tables, and the records that the other layers exchange."""
