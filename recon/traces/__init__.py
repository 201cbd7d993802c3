"""Cutting a raw time series into readings."""
