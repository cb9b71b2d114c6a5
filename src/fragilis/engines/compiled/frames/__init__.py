"""A user's own frame for the compiled engine: from its recipe, by way of typed elements, to its equations."""
