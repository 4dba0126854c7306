"""Cox, logistic, linear and mixed models, and survival curves."""
