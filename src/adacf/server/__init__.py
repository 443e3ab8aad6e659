"""`adacf serve`: a thin layer over a model's public methods."""
