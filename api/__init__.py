"""Trees from and to files of every format. The top-level package offers these functions, and the command calls them.

Only `documents` and `staging` import bpy as they load, and they are loaded only for Blender's formats.
"""
