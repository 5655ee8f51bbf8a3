"""Synthetic spectra from the bulk waves that any source stores."""
