"""Distributions, the censored likelihood, the maximiser, and fitted models.

| Module | Holds |
|---|---|
| `fitted` | `FittedModel`: what every fit returns and every decision takes, and how a method builds one |
| `curves` | `HazardCurve`: a model at known parameters, for one unit or draw or for many |
| `distributions` | The families, each a formula for its survival and hazard |
| `likelihood` | Any family's likelihood under censoring and late entry |
| `life_model`, `fitting`, `threshold` | One distribution fitted to lifetimes, with limits for what follows from it |
| `likelihood_surface` | Draws of the parameters, and limits of any figure, from the likelihood of a level and a shape |
| `maximiser`, `profile_limits`, `autodiff` | Newton's method, profile-likelihood limits, and derivatives |
"""
