"""A bank's VaR and P&L, read, counted and tested: what `audit` and `forecast` share."""
