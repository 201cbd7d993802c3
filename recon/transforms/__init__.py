"""Fast transforms."""
