"""The compiled engine: the same models and the same scheme as OpenSees, many runs at a time."""
