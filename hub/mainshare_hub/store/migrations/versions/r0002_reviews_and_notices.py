"""Several uploads a member, what was taken back from each release, terms, e-mail and one-time codes."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """Add the columns, and fill in those that the old rows imply."""
    with op.batch_alter_table("contributions") as contributions:
        contributions.drop_constraint("uq_contributions_member_id", type_="unique")
        contributions.create_unique_constraint("uq_contributions_member_id_sha256", ["member_id", "sha256"])
        contributions.add_column(sa.Column("epsilon", sa.Double()))
        contributions.add_column(sa.Column("reason", sa.String()))
        contributions.add_column(sa.Column("sketch", sa.LargeBinary()))
        contributions.add_column(sa.Column("earlier_sketch", sa.LargeBinary()))
    op.add_column("members", sa.Column("email", sa.String()))
    op.add_column("members", sa.Column("second_look", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("members", sa.Column("removed", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("members", sa.Column("terms_sha256", sa.String()))
    op.add_column("members", sa.Column("terms_accepted", sa.DateTime()))
    op.add_column("releases", sa.Column("totals", sa.JSON(), nullable=False, server_default="{}"))
    op.add_column("releases", sa.Column("taken_back", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("administrators", sa.Column("sealed_totp_key", sa.LargeBinary()))
    op.add_column("administrators", sa.Column("last_totp_step", sa.Integer()))
    op.create_table(
        "notices",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("member_id", sa.Integer()),
        sa.Column("subject", sa.String(), nullable=False),
        sa.Column("body", sa.String(), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("created", sa.DateTime(), nullable=False),
        sa.Column("due", sa.DateTime(), nullable=False),
        sa.Column("error", sa.String(), nullable=False),
        sa.ForeignKeyConstraint(["member_id"], ["members.id"], name=op.f("fk_notices_member_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_notices")),
    )
    # Such a member's accepted upload was overwritten, so there is nothing to compare its next one with.
    op.execute(
        "UPDATE members SET second_look = true "
        "WHERE id IN (SELECT member_id FROM contributions WHERE status <> 'accepted')"
    )
    op.drop_column("members", "accepted_rate")
    _note_what_was_taken_back()


def _note_what_was_taken_back() -> None:
    """A member with no upload has withdrawn. One that withdrew and came back shows in the audit log."""
    connection = op.get_bind()
    releases = sa.table(
        "releases",
        sa.column("id"),
        sa.column("created"),
        sa.column("inputs", sa.JSON),
        sa.column("taken_back", sa.JSON),
    )
    uploads = connection.execute(sa.text("SELECT member_id, sha256, status FROM contributions")).all()
    held = {upload.member_id: upload for upload in uploads}
    withdrawals = connection.execute(
        sa.text(
            "SELECT m.id, a.at FROM members m JOIN audit a ON a.detail = m.name AND a.action = 'withdrew the data of'"
        )
    ).all()
    for release in connection.execute(sa.select(releases)).all():
        left_since = {member for member, at in withdrawals if at > release.created}
        gone = []
        for member, digest in ((int(member), digest) for member, digest in release.inputs.items()):
            upload = held.get(member)
            if upload is None or (upload.status == "rejected" if upload.sha256 == digest else member in left_since):
                gone.append(member)
        connection.execute(releases.update().where(releases.c.id == release.id).values(taken_back=gone))
