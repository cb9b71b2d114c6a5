"""Running a user's script once, to learn the OpenSees commands that make its model."""
