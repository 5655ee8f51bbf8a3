"""Two-dimensional wave spectra from SWAN, WAVEWATCH III and ERA5."""
