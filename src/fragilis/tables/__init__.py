"""Tables of runs from any program: what each column holds, how each run ended, and what campaign they make up."""
