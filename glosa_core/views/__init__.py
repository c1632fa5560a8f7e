"""Results for people: figures, a report and tables."""
