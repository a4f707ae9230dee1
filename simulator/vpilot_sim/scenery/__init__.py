"""Meshes and textures, generated once and cached."""
