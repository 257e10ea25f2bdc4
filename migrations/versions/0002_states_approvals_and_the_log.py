"""States, re-planning, variants of runs, approvals and the log."""

from itertools import product
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("systems", sa.Column("stale_after_hours", sa.Double(), server_default="24", nullable=False))
    op.add_column("systems", sa.Column("replans", sa.Boolean(), server_default=sa.false(), nullable=False))
    op.add_column("systems", sa.Column("standing_settings", sa.JSON(none_as_null=True)))
    with op.batch_alter_table("runs") as runs:
        runs.add_column(sa.Column("own_forecast", sa.JSON(none_as_null=True)))
        runs.add_column(sa.Column("based_on", sa.Integer()))
        runs.create_foreign_key("fk_runs_based_on", "runs", ["based_on"], ["id"])

    _table_of_a_system(
        "states", sa.Column("time", sa.DateTime(), nullable=False), sa.Column("document", sa.JSON(), nullable=False)
    )
    _table_of_a_system(
        "approvals",
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.id", name="fk_approvals_run_id"), nullable=False),
        sa.Column("by", sa.Text(), nullable=False),
        sa.Column("remark", sa.Text(), nullable=False),
    )
    op.create_index("ix_approvals_run_id", "approvals", ["run_id"])
    _table_of_a_system(
        "log",
        sa.Column("run_id", sa.Integer(), sa.ForeignKey("runs.id", name="fk_log_run_id")),
        sa.Column("who", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        optional=True,
    )
    _append_only("approvals", "log")


def _append_only(*tables: str) -> None:
    if op.get_bind().dialect.name == "sqlite":
        for table, change in product(tables, ("update", "delete")):
            op.execute(
                f"CREATE TRIGGER no_{change}_of_{table} BEFORE {change} ON {table} "
                f"BEGIN SELECT RAISE(ABORT, 'The table {table} is append-only.'); END"
            )
        return
    op.execute(
        "CREATE FUNCTION append_only() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE restrict_violation "
        "USING MESSAGE = 'The table ' || TG_TABLE_NAME || ' is append-only.'; END $$"
    )
    for table in tables:
        op.execute(
            f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} EXECUTE FUNCTION append_only()"
        )


def _table_of_a_system(name: str, *columns: sa.Column[Any], optional: bool = False) -> None:
    op.create_table(
        name,
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column(
            "system_id", sa.Integer(), sa.ForeignKey("systems.id", name=f"fk_{name}_system_id"), nullable=optional
        ),
        *columns,
        sa.PrimaryKeyConstraint("id", name=f"pk_{name}"),
    )
    op.create_index(f"ix_{name}_system_id", name, ["system_id"])
