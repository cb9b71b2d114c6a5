"""What all the structures of a study share: its records, its hazard, and what it asks of the fits."""
