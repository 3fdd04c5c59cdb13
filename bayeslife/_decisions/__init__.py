"""Forecasts, replacement ages and test plans, as functions of a posterior."""
