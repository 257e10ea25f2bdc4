"""Users, their tokens, and the workers."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("runs", sa.Column("started_by", sa.Text(), server_default="unnamed", nullable=False))
    op.add_column("runs", sa.Column("losses", sa.Integer(), server_default="0", nullable=False))
    op.add_column("runs", sa.Column("worker", sa.Text()))
    op.create_index("ix_runs_system_id_id", "runs", ["system_id", "id"])
    op.drop_index("ix_runs_system_id", "runs")

    _table(
        "workers",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("floods_only", sa.Boolean(), nullable=False),
        sa.Column("lease_until", sa.DateTime(), nullable=False),
        sa.UniqueConstraint("name", name="uq_workers_name"),
    )
    _table(
        "users",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("folded_name", sa.Text(), nullable=False),
        sa.Column("role", sa.String(16), nullable=False),
        sa.Column("password_hash", sa.Text(), nullable=False),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.UniqueConstraint("folded_name", name="uq_users_folded_name"),
    )
    _table(
        "tokens",
        sa.Column("user_id", sa.Integer(), sa.ForeignKey("users.id", name="fk_tokens_user_id"), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("role", sa.String(16), nullable=False),
        sa.Column("used_at", sa.DateTime()),
        sa.Column("expires_at", sa.DateTime()),
        sa.UniqueConstraint("digest", name="uq_tokens_digest"),
    )
    op.create_index("ix_tokens_user_id", "tokens", ["user_id"])
    _table(
        "sign_ins", sa.Column("name_digest", sa.Text(), nullable=False), sa.Column("address", sa.Text(), nullable=False)
    )


def _table(name: str, *parts: Any) -> None:
    op.create_table(
        name,
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        *parts,
        sa.PrimaryKeyConstraint("id", name=f"pk_{name}"),
        sqlite_autoincrement=True,  # These rows are deleted, and an id must not come to mean another.
    )
