"""JPX products and prices: estimated parameter sets and sample days."""
