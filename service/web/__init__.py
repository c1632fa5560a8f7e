"""The web page and the schema's browser: files that a browser runs against the public API."""
