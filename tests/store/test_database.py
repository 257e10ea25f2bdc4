from datetime import UTC, datetime

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy.exc import IntegrityError

from forebay.store.tables import ApprovalRow, Row, SystemRow, VersionRow


def test_the_migrations_make_the_tables_that_the_models_describe(database):
    with database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Row.metadata) == []


def test_migrating_again_keeps_the_data(database, enqueue, stored_run, study):
    run_id = enqueue(study)
    database.migrate()
    assert stored_run(run_id).version.document["name"] == "Valley"


def test_a_transaction_that_fails_leaves_nothing(database):
    with pytest.raises(IntegrityError, match="FOREIGN KEY"), database.writing() as session:
        session.add(SystemRow(id=1, kind="flood", name="Valley", version=1))
        session.flush()
        session.add(VersionRow(system_id=2, number=1, document={}))
    with database.reading() as session:
        assert session.get(SystemRow, 1) is None


def test_a_writer_does_not_hold_up_a_reader(database, enqueue, stored_run, study):
    run_id = enqueue(study)
    with database.writing() as session:
        session.get(SystemRow, stored_run(run_id).system_id).name = "Not yet"
        session.flush()
        assert stored_run(run_id).version.system.name == "Valley"


def test_a_time_comes_back_in_utc(database):
    summer = datetime.fromisoformat("2025-07-01T14:00+02:00")
    with database.writing() as session:
        session.add(SystemRow(id=1, created_at=summer, kind="flood", name="Valley", version=1))
    with database.reading() as session:
        stored = session.get(SystemRow, 1).created_at
    assert (stored.hour, stored.tzinfo) == (12, UTC)


@pytest.mark.parametrize("table", ["log", "approvals"])
@pytest.mark.parametrize("change", ["UPDATE {} SET run_id = run_id", "DELETE FROM {}"])
def test_the_database_itself_refuses_to_change_the_record(database, enqueue, study, table, change):
    run_id = enqueue(study)
    with database.writing() as session:
        session.add(ApprovalRow(system_id=1, run_id=run_id, by="Anna", remark=""))
    with pytest.raises(IntegrityError, match="append-only"), database.engine.begin() as connection:
        connection.exec_driver_sql(change.format(table))
