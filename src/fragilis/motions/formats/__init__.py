"""One module per file format. Each registers a test by content and a reader."""

from fragilis.motions.formats import afad, cosmos, csmip, esm, geonet, knet, peer, seismological, smc

__all__ = ["afad", "cosmos", "csmip", "esm", "geonet", "knet", "peer", "seismological", "smc"]
