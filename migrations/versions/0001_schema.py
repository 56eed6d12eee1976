"""Create the schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "owners",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("served_at", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_owners"),
    )
    op.create_table(
        "jobs",
        sa.Column("number", sa.Integer, nullable=False),
        *_required(sa.Text, "id", "owner", "fingerprint", "status"),
        *_required(sa.Integer, "engine_version", "cells_done", "cells_total"),
        *_required(sa.Double, "work_done", "work_total", "created_at", "served_at"),
        *(sa.Column(name, sa.Text) for name in ("idempotency_key", "name", "error")),
        *(sa.Column(name, sa.Double) for name in ("started_at", "finished_at")),
        sa.PrimaryKeyConstraint("number", name="pk_jobs"),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
        sa.UniqueConstraint("owner", "idempotency_key", name="uq_jobs_owner_idempotency_key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_jobs_owner_number", "jobs", ["owner", "number"])
    op.create_index("ix_jobs_status_finished_at", "jobs", ["status", "finished_at"])
    _create_job_table("requests", [], *_required(sa.Text, "study"))
    _create_job_table(
        "chunks",
        ["start"],
        *_required(sa.BigInteger, "start", "stop"),
        *_required(sa.Double, "seconds", "leased_until"),
        *_required(sa.Integer, "attempts"),
        sa.Column("lease", sa.Text),
    )
    _create_job_table(
        "tallies", ["run"], *_required(sa.Integer, "run"), *_required(sa.LargeBinary, "data")
    )
    _create_job_table(
        "cells",
        ["position"],
        *_required(sa.Integer, "position"),
        *_required(sa.Text, "scenario", "design", "body"),
    )
    op.create_table(
        "counters",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_counters"),
    )


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _create_job_table(name: str, key: list[str], *columns: sa.Column[Any]) -> None:
    op.create_table(
        name,
        sa.Column("job", sa.Integer, nullable=False),
        *columns,
        sa.PrimaryKeyConstraint("job", *key, name=f"pk_{name}"),
        sa.ForeignKeyConstraint(
            ["job"], ["jobs.number"], name=f"fk_{name}_job", ondelete="CASCADE"
        ),
    )
