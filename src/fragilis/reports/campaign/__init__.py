"""What a campaign adds to a report, beyond the fits that any table of runs has."""
