"""Spectra, realisations and the streamed wave signals."""
