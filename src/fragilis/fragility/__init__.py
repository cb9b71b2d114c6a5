"""From the outcomes of runs to fragility curves, their cautions and the answer: arrays in, small results out."""
