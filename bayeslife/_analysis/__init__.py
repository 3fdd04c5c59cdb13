"""Checks, comparison, decisions and storage: plain functions of a posterior."""
