"""Learning a binder's crosstalk and noise from what its lines report.

    model = BinderModel(worst_case)                     # model.py
    estimate = estimate_binder(model, observations)     # estimator.py; None with no evidence
    problem = expected_problem(model, estimate)         # forecast.py: plan on this
    forecast = forecast_rates(model, estimate, power_mw)

`history.pick_history` says which reports to read. `Estimate.to_bytes` is what a worker caches: with it and
the model, `forecast.py` evaluates any spectra without estimating, and without SciPy.
"""
