"""Selecting and scaling records for a site: its targets, the candidates, and the match between them."""
