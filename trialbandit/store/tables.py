"""The declared schema. Times are seconds since 1970, by the database's clock."""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _job_column() -> Column[int]:
    return Column("job", Integer, ForeignKey("jobs.number", ondelete="CASCADE"), primary_key=True)


owners = Table(
    "owners",
    metadata,
    Column("name", Text, primary_key=True),
    # When a chunk of theirs was last claimed.
    Column("served_at", Double, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("owner", Text, nullable=False),
    Column("idempotency_key", Text),
    # A digest of the study as it was submitted, before it was given a random seed.
    Column("fingerprint", Text, nullable=False),
    Column("name", Text),
    Column("status", Text, nullable=False),
    Column("error", Text),
    Column("engine_version", Integer, nullable=False),
    Column("cells_done", Integer, nullable=False),
    Column("cells_total", Integer, nullable=False),
    # Estimated seconds of work.
    Column("work_done", Double, nullable=False),
    Column("work_total", Double, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("served_at", Double, nullable=False),
    Column("finished_at", Double),
    UniqueConstraint("owner", "idempotency_key"),
    Index(None, "owner", "number"),
    Index(None, "status", "finished_at"),
    sqlite_autoincrement=True,
)

# Apart from `jobs`, whose rows are rewritten for every chunk.
requests = Table("requests", metadata, _job_column(), Column("study", Text, nullable=False))

# The work that is left. A chunk is deleted when its result is committed.
chunks = Table(
    "chunks",
    metadata,
    _job_column(),
    Column("start", BigInteger, primary_key=True),
    Column("stop", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
    # In a later round: the settings of its runs, as JSON.
    Column("runs", Text),
    # A random token for the current attempt, and when that lapses; 0 if there is none.
    Column("lease", Text),
    Column("leased_until", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
)

# The tallies that cannot become cells yet.
tallies = Table(
    "tallies",
    metadata,
    _job_column(),
    Column("run", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

cells = Table(
    "cells",
    metadata,
    _job_column(),
    Column("position", Integer, primary_key=True),
    # Its scenario's name and its design's label, for those who query the database themselves.
    Column("scenario", Text, nullable=False),
    Column("design", Text, nullable=False),
    # The cell's JSON, kept as text so that every database returns the same digits.
    Column("body", Text, nullable=False),
)

# Totals for Prometheus. Workers share nothing else through which to report them.
counters = Table(
    "counters",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Double, nullable=False),
)
