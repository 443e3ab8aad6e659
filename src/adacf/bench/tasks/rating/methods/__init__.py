"""The rating predictors."""
