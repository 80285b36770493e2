"""A new database, which gets its last schema at once, is the same as one that has been through every migration."""

import os
import re

from tests.system import new_system

_POSTGRESQL = (
    """SELECT table_name, column_name, data_type, character_maximum_length, numeric_precision, numeric_scale,
        is_nullable, column_default, is_identity, generation_expression, collation_name
        FROM information_schema.columns WHERE table_schema = 'public'""",
    "SELECT relname, relpersistence FROM pg_class WHERE relnamespace = 'public'::regnamespace",
    "SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'",
    "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE connamespace = 'public'::regnamespace",
    "SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal",
    "SELECT proname, prosrc FROM pg_proc WHERE pronamespace = 'public'::regnamespace",
)
_ROWS = (
    "SELECT app, name FROM django_migrations",
    """SELECT g.name, t.app_label, p.codename FROM auth_permission p
        JOIN django_content_type t ON t.id = content_type_id
        LEFT JOIN auth_group_permissions ON permission_id = p.id LEFT JOIN auth_group g ON g.id = group_id""",
)


def described(system):
    """The schema, the roles and the number of rows in each table. Only the order of a table's columns is left out."""
    if os.environ.get("TEST_DATABASE_URL"):
        schema = {row for query in _POSTGRESQL for row in system.sql(query)}
        tables = system.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    else:
        objects = system.sql("SELECT name, coalesce(sql, '') FROM sqlite_master")
        schema = {(name, part) for name, sql in objects for part in re.split(r", | \((?=\")", sql.removesuffix(")"))}
        tables = system.sql("SELECT name FROM sqlite_master WHERE type = 'table' AND name <> 'sqlite_sequence'")
    counts = " UNION ALL ".join(f"SELECT '{name}', count(*) FROM {name}" for (name,) in tables)
    return schema | {row for query in (*_ROWS, counts) for row in system.sql(query)}


def test_it_is_the_same_as_a_migrated_one(tmp_path):
    with new_system(tmp_path / "new", migrated=False) as new, new_system(tmp_path / "old", migrated=False) as old:
        at_once = new.attempt("manage", "migrate")
        assert ("No migrations to apply" in at_once.stdout, at_once.stderr) == (True, "")
        assert "Applying records.0001_initial" in old.run("manage", "migrate", "--fake-initial")
        assert described(new) == described(old)
