"""Figures in one style. Nothing here fits a model."""
