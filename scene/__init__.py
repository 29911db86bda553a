"""The only code that turns Blender data into trees and back."""
