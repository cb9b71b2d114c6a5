"""Selecting and scaling records for a site: its targets, the candidates, and the match between them.

`selecting.select` leads through it: `site` reads the site file, `grid` sets the periods, `stripes` makes each stripe's
target, `limits` screens the candidates, and `matching` chooses among them. Throughout, a spectrum is ln Sa in g, and
the period 0 stands for PGA.
"""
