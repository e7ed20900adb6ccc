"""From per-tone spectra to the breakpoint masks that an access node takes, and on to its formats."""
