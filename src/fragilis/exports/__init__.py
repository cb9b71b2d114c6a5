"""Files for other tools, a module each."""
