"""From a structure, a motion and a scale to demands."""
