"""From a problem to per-tone spectra. Everything here is linear, not in decibels.

"The paper", and every equation, algorithm and theorem number in this package, is P. Tsiaflakis, I. Necoara,
J. A. K. Suykens and M. Moonen, "Improved Dual Decomposition Based Optimization for DSL Dynamic Spectrum
Management".
"""
