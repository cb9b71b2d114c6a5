"""The OpenSees engine. Everything here runs inside a worker process."""
