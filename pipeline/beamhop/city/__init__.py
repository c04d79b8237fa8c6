"""Readers, heights, coordinate systems, 3D meshes and the generated demo city."""
