"""Adaptive-rank SVD, and recommenders that choose their own rank."""

import lazy_loader

__version__ = "0.4.0"

# The public names are those of __init__.pyi. Each loads on first use, so that `adacf --help` waits
# for neither pandas nor scikit-learn.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
