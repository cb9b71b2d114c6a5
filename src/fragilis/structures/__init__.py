"""Model descriptions and spring laws: validated data, no solver."""
