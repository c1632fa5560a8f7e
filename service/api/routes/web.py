"""The web page, and the browser of the schema."""

from fastapi import FastAPI


def install(app: FastAPI) -> None:
    """Add the routes that serve them."""
