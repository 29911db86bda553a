"""The events of a leaf's year, for Blender's nodes and the engines' shaders."""

# For each event: when the first leaf starts, how much later the last one does, and how long it takes. The year runs
# from the new year's thaw until the next, so the first weeks count as more than 1.
THAW = 0.09
BUDDING = 0.10, 0.11, 0.10
GREENING = 0.26, 0.08, 0.10
TURNING = 0.56, 0.13, 0.07
FALLING = 0.725, 0.2, 0.06
BROWNING = 0.80, 0.2, 0.10
THINNING = 0.75, 0.08, 0.14
ROTTING = 1.01, 0.03, 0.04
SNOWING = 0.90, 0.0, 0.07
MELTING = 1.03, 0.0, 0.05

SPRING_TINT = 0.85
YELLOWER = 1.25, 2.1, 1.2  # times the autumn colour: the other end of the range of a tree's leaves
BROWN = 0.16, 0.07, 0.025
CANOPY_SHRINK = 0.3  # of its size, as it thins away
