"""Puts the API and the pages together."""

from collections.abc import Callable

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from forebay.api import routes
from forebay.api.guard import Guard
from forebay.api.problems import EXPECTED, problem_of
from forebay.store.database import Database
from forebay.version import VERSION
from forebay_frontend import site


def create_app(database: Database, stopping: Callable[[], bool] = lambda: False) -> FastAPI:
    """`stopping` tells event streams that the server is going down, since it waits for them."""
    app = FastAPIOffline(
        title="Forebay",
        version=VERSION,
        summary="Store a system and a forecast, start a run, read its plan. Units: m³/s, hm³, m, hours.",
        redoc_url=None,
        favicon_url="/static/forebay.svg",
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.database, app.state.stopping = database, stopping
    app.include_router(routes.router)
    app.add_api_route("/healthz", routes.check_health, include_in_schema=False)
    site.mount(app)
    for error in (*EXPECTED, Exception):
        app.add_exception_handler(error, _answer_error)
    app.add_middleware(GZipMiddleware, minimum_size=20_000, compresslevel=1)
    app.add_middleware(_head_as_get)
    app.add_middleware(Guard)
    return app


def _head_as_get(app: ASGIApp) -> ASGIApp:
    """Monitors ask with HEAD, which FastAPI's routes don't take. The server itself leaves the body out."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        await app({**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope, receive, send)

    return answer


async def _answer_error(request: Request, error: Exception) -> Response:
    problem = problem_of(error)
    if "text/html" in request.headers.get("accept", "") and not request.url.path.startswith("/api/"):
        return site.error_page(problem.status, problem.title, problem.detail)
    return problem.response(getattr(error, "headers", None))
