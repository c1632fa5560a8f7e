"""The web page, and the browser of the schema. Neither needs a key, as neither holds any data."""

from pathlib import Path

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import HTMLResponse

from service import web
from service.api.context import Service
from service.web.assets import find_asset
from service.web.policy import content_security_policy
from worker.errors import Refusal

_PAGES = Path(web.__file__).with_name("pages")
_READING = ["GET", "HEAD"]
# Kept, but checked before each use: an upgrade must never leave old and new modules mixed.
_REVALIDATE = {"Cache-Control": "no-cache"}

router = APIRouter(include_in_schema=False)


def _page(name: str, root_path: str) -> Response:
    # With no prefix set the links are relative, which also suits a proxy that strips one.
    text = (_PAGES / name).read_text("utf-8").replace("{root}", root_path and f"{root_path}/")
    policy = {"Content-Security-Policy": content_security_policy()}
    return HTMLResponse(text, headers=_REVALIDATE | policy)


@router.api_route("/", methods=_READING)
def web_page(service: Service) -> Response:
    return _page("index.html", service.store.settings.root_path)


@router.api_route("/docs", methods=_READING)
def schema_browser(service: Service) -> Response:
    return _page("docs.html", service.store.settings.root_path)


@router.api_route("/static/{name:path}", methods=_READING)
def static_file(name: str, request: Request) -> Response:
    asset = find_asset(name)
    if asset is None:
        raise Refusal("not_found", "there is no such file")
    headers = _REVALIDATE | {"ETag": asset.etag, "Vary": "Accept-Encoding"}
    if asset.etag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers |= {"Content-Encoding": "gzip"}
        return Response(asset.gzipped, headers=headers, media_type=asset.media_type)
    return Response(asset.plain, headers=headers, media_type=asset.media_type)


def install(app: FastAPI) -> None:
    app.include_router(router)
    # The prefix itself, as people type it: with no slash at its end.
    app.add_api_route("", web_page, methods=_READING, include_in_schema=False)
