"""Run reports, and their pictures."""
