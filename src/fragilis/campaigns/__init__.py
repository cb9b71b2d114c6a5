"""Which runs to make, and making them in parallel without losing any."""
