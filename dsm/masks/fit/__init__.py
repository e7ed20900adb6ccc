"""The search for breakpoints. `dsm.masks.design` is its front door."""
