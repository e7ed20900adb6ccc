"""The search for breakpoints. `dsm.masks.design` is its front door.

Each of N lines gets a mask of at most B breakpoints (tone, level), straight in dB between them. On K tones
it sends s[k, n] = min(mask, limit) mW. The fit maximises the plan's utility of the rates that s gives, with
each minimum rate and budget Σ_k s[k, n] ≤ P[n] kept, levels on the node's grid, and slopes within its limit.

`schedule` orders the stages: `blocks` makes starts, and `coordinate_ascent` maximises `lagrangian` from them.
"""
