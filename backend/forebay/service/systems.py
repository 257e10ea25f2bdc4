"""Describing a system, and changing it. Each change is a new version."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy.orm import Session

from forebay.documents import validate
from forebay.errors import InputError
from forebay.service import log
from forebay.service.rows import ConflictError, NotFoundError, find, latest
from forebay.store.tables import SystemRow, VersionRow
from forebay.studies.common import System
from forebay.studies.flood.system import FloodSystem
from forebay.studies.kinds import kind_named


def create(session: Session, kind: str, document: Mapping[str, Any]) -> VersionRow:
    """Store a system. The document may also be a whole study that has its system inline."""
    if "system" in document:
        kind = document.get("kind", kind)
    described = _described(kind, document)
    return _add_version(session, SystemRow(kind=kind_named(kind).of_system, version=0), described)


def revise(session: Session, system_id: int, document: Mapping[str, Any], based_on: int | None = None) -> VersionRow:
    """Store a new version. With `based_on`, refuse to overwrite what somebody else has changed since."""
    last = version(session, system_id)
    if based_on not in (None, last.number):
        raise ConflictError(f"The system was changed to version {last.number} meanwhile. Open it again.")
    described = _described(last.system.kind, document)
    return last if described == system_of(last) else _add_version(session, last.system, described)


def version(session: Session, system_id: int, number: int | None = None, field: str | None = None) -> VersionRow:
    """One version of a system, by default the latest."""
    system = find(session, SystemRow, system_id, field)
    found = latest(
        session, VersionRow, VersionRow.system_id == system_id, VersionRow.number == (number or system.version)
    )
    if found is None:
        raise NotFoundError(f"System {system_id} has no version {number}.")
    return found


def system_of(row: VersionRow) -> System:
    return kind_named(row.system.kind).system.model_validate(row.document)


def flood_system(row: VersionRow) -> FloodSystem:
    return FloodSystem.model_validate(row.document)


def _described(kind: str, document: Mapping[str, Any]) -> System:
    own = document.get("system", document)
    if not isinstance(own, Mapping):
        raise InputError("system", "This study names its system's file. Send that file instead.")
    return validate(kind_named(kind).system, own)


def _add_version(session: Session, system: SystemRow, described: System) -> VersionRow:
    system.name, system.version = described.name, system.version + 1
    row = VersionRow(
        system=system, number=system.version, document=described.model_dump(mode="json", exclude_none=True)
    )
    session.add(row)
    session.flush()
    log.record(session, system.id, "system", f"Saved version {system.version} of the system.")
    return row
