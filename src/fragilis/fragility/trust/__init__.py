"""How far a curve can be trusted: its intervals, and its tests against the runs."""
