"""A bank reporting its VaR under rules: all that the features share."""
