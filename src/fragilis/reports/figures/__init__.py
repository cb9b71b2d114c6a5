"""Figures. Each function returns one, and a `Gallery` styles and renders it."""
