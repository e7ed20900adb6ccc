"""The default solver: the improved dual decomposition of Tsiaflakis et al., over a pool of optima a tone.

For N lines on K tones it solves the paper's problem (4), with any utility U and minimum rates t:

    maximise U(R)   subject to   Σ_k s[k] ≤ P,   R ≥ t,   lowest ≤ s ≤ highest,
    R = Σ_k r[k],   r[k, n] = log(1 + s[k, n] / I[k, n]),   I[k, n] = z[k, n] + Σ_m g[k, n, m]·s[k, m].

s is [K, N] power, P the [N] budgets, r the rates (1) in nats a symbol, cut at the bit cap, and I interference
from noise z and couplings g. `units` and `channel` give the scaling. With [N] prices λ on the budgets and [N]
weights w on the rates, the dual function (6) splits into K per-tone problems (8) and one for the rates:

    D(λ, w) = Σ_k max_s (w·r[k] − λ·s) + λ·P + max_{R ≥ t} (U(R) − w·R).

`method` orders the stages, and docs/design.md describes them.
"""
