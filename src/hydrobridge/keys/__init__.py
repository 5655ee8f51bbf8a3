"""How job keys are declared and checked. Imports nothing heavy, so refusals are quick."""
