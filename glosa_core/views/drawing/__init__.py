"""The figures themselves. Only this package imports matplotlib, which is slow to load."""
