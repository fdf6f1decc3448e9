"""Ageing, totals, bank statements and matching, as plain functions with no network."""
