"""Distributions, the censored likelihood, the maximiser, and fitted models.

| Module | Holds |
|---|---|
| `fitted` | `FittedModel`: what every fit returns and every decision takes, and how a method builds one |
| `curves` | `HazardCurve`: a model at known parameters, for one unit or draw or for many |
| `distributions` | The families, each a formula for its survival and hazard |
| `likelihood` | Any family's likelihood under censoring and late entry |
| `names`, `catalogue`, `fitting` | The distributions by name, and the search for each one's maximum |
| `life_model`, `distribution_fit`, `threshold` | One distribution fitted to lifetimes, with limits for its figures |
| `location_scale_fit` | The same for a level and a shape, such as the Weibull, which is what decisions fit |
| `posterior`, `likelihood_region` | Its draws to predict with, and its limits of any figure |
| `rays` | The same two for the other families |
| `maximiser`, `profile_limits`, `autodiff` | Newton's method, profile-likelihood limits, and derivatives |
"""
