"""Which intensity measure predicts a limit state best: scores, pairs of measures, and searches."""
