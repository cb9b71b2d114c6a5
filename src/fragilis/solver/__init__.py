"""The live OpenSees: loading it, and asking the model that stands in it for its forces."""
