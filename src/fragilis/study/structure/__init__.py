"""One structure's campaign: preparing it, running it, and analysing what it found."""
