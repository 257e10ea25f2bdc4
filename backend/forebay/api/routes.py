"""All routes under /api/v1."""

from fastapi import APIRouter
from sqlalchemy import select

from forebay.api import approvals, control, forecasts, operation, runs, systems, what_ifs
from forebay.api.problems import Problem
from forebay.version import VERSION
from forebay.web import Reader

router = APIRouter(prefix="/api/v1", responses={"4XX": {"model": Problem, "description": "An RFC 9457 problem"}})
for part in systems, forecasts, runs, operation, what_ifs, control, approvals:
    router.include_router(part.router)


@router.get("/healthz", tags=["Operations"])
def check_health(session: Reader) -> dict[str, str]:
    """Answers 200 while the database does. Also at /healthz."""
    session.execute(select(1))
    return {"status": "ok", "version": VERSION}
