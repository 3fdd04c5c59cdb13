"""Plots in Matplotlib. Importing any of these modules loads it."""
