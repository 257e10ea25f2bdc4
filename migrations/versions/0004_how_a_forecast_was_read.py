"""A forecast's source, and how its file was read."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("forecasts", sa.Column("source", sa.Text()))
    op.add_column("forecasts", sa.Column("reading", sa.JSON(none_as_null=True)))
    op.create_index("ix_forecasts_source", "forecasts", ["source"])
