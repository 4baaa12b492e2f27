"""Location codes, areas and the car's current fix."""
