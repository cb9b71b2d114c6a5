"""What the sampling of the structure does to a curve: its share of β, and the effect of each parameter."""
