"""Annual rates, vulnerability and losses, from fragility and hazard curves."""
