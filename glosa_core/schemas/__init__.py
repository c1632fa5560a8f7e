"""The request and result models that Python, the command line and HTTP all share."""
