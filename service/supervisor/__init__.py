"""What stands behind `glosa serve`: the embedded store and the child processes."""
