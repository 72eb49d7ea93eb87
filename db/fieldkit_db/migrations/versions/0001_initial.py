"""Format version 1."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _columns(kind: Any, names: str, nullable: bool = False) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=nullable) for name in names.split()]


def _key(name: str = "id") -> sa.Column[int]:
    return sa.Column(name, sa.Integer, primary_key=True)


def _survey_key() -> sa.Column[int]:
    return sa.Column("survey_id", sa.Integer, sa.ForeignKey("surveys.id"), primary_key=True)


def _create_record(name: str, *columns: sa.Column[Any], or_site: bool = False) -> None:
    survey = sa.Column("survey_id", sa.Integer, sa.ForeignKey("surveys.id"), nullable=or_site, index=True)
    op.create_table(name, _key(), survey, *_columns(sa.Float, "time"), *columns)


def upgrade() -> None:
    op.create_table("site", _key(), *_columns(sa.Text, "name notes"))
    op.create_table(
        "surveys",
        _key(),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        *_columns(sa.Float, "time"),
        *_columns(sa.Text, "format notes"),
        *_columns(sa.JSON, "runs terrain metadata warnings"),
    )
    op.create_table(
        "electrodes",
        _survey_key(),
        _key("number"),
        *_columns(sa.Float, "x y z", nullable=True),
        *_columns(sa.Boolean, "remote buried"),
        sa.Column("label", sa.Text),
    )
    op.create_table(
        "plans",
        _survey_key(),
        *_columns(sa.Integer, "channels"),
        *_columns(sa.Text, "rule"),
        *_columns(sa.JSON, "addresses left_out details"),
    )
    op.create_table(
        "plan_rows",
        _survey_key(),
        _key("number"),
        *_columns(sa.Integer, "a b m n injection kind spread"),
        sqlite_with_rowid=False,
    )
    op.create_table("window_times", _key(), *_columns(sa.JSON, "starts ends"), sa.UniqueConstraint("starts", "ends"))
    op.create_table(
        "readings",
        _survey_key(),
        _key("number"),
        *_columns(sa.Integer, "a b m n run injection kind overload"),
        *_columns(
            sa.Float,
            "resistance voltage current self_potential transmitter_voltage error scatter stacks stated_resistivity "
            "chargeability chargeability_error phase phase_error pulse contact time",
            nullable=True,
        ),
        sa.Column("windows", sa.LargeBinary),
        sa.Column("window_times_id", sa.Integer, sa.ForeignKey("window_times.id")),
        sa.Column("failure", sa.Text),
    )
    for verb in ("UPDATE", "DELETE"):
        op.execute(
            f"CREATE TRIGGER readings_no_{verb.lower()} BEFORE {verb} ON readings "
            "BEGIN SELECT RAISE(ABORT, 'raw readings are only ever appended'); END"
        )
    _create_record(
        "rejections", sa.Column("reason", sa.Text), *_columns(sa.JSON, "readings"), sa.Column("undone", sa.Float)
    )
    _create_record(
        "corrections", *_columns(sa.Text, "kind"), *_columns(sa.JSON, "parameters"), sa.Column("undone", sa.Float)
    )
    _create_record("contacts", *_columns(sa.Integer, "electrode"), *_columns(sa.Float, "resistance"))
    _create_record("events", *_columns(sa.Text, "kind message"))
    _create_record(
        "results",
        *_columns(sa.Text, "kind"),
        *_columns(sa.JSON, "basis content"),
        *_columns(sa.LargeBinary, "arrays"),
        or_site=True,
    )
