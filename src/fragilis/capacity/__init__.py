"""Capacity without a campaign: from tests (CAE), and from safety factors."""
