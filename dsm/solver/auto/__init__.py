"""The default solver: a smoothed dual over a pool of candidate powers on each tone."""
