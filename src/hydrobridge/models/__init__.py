"""Running HYPE."""
