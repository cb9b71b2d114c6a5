"""From a user's script to a Recipe: the OpenSees commands that make its model, and their corrections."""
