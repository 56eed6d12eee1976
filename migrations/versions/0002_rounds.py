"""Let a chunk name its runs, whose settings in a later round come from earlier results."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("chunks", sa.Column("runs", sa.Text))
