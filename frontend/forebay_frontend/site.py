"""Adds the pages to the application."""

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from forebay_frontend import assets
from forebay_frontend.pages import (
    by_kind,
    comparison,
    hindcast,
    log,
    networks,
    overview,
    planning,
    runs,
    sheet,
    state,
    systems,
    what_if,
)
from forebay_frontend.templating import page, templates


def mount(app: FastAPI) -> None:
    for part in overview, systems, networks, state, planning, hindcast, runs, sheet, what_if, comparison, log, by_kind:
        app.include_router(part.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=assets.STATIC))
    app.add_api_route(assets.plotly_path(), _plotly, include_in_schema=False)
    templates.globals["plotly_path"] = assets.plotly_path()


def error_page(status: int, title: str, detail: str) -> Response:
    return page("error.html", status, title=title, detail=detail)


def _plotly(request: Request) -> Response:
    headers = {"Cache-Control": "max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(assets.plotly_script(), headers=headers, media_type="text/javascript")
    return Response(
        assets.plotly_gzipped(), headers=headers | {"Content-Encoding": "gzip"}, media_type="text/javascript"
    )
