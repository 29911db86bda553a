"""A tree or a morph as the surfaces, leaves and shape keys that Blender shows."""
