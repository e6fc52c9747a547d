"""The Java classes' own logic, against stubs. No Kylin runs here."""

import subprocess

import pytest
from support.commands import CHECKOUT
from support.kylin_home import make_home, needs_a_jdk

pytestmark = needs_a_jdk


@pytest.fixture(scope="module")
def java(tmp_path_factory):
    home = make_home(tmp_path_factory.mktemp("java") / "kylin")
    path = f"{home}/server/jars/*:{home}"
    sources = CHECKOUT.glob("roles/kylin_enforcer/files/*.java")
    subprocess.run(["javac", "-Xlint:all", "-Werror", "-cp", path, "-d", home, *sources], check=True)

    def run(*words):
        done = subprocess.run(["java", "-cp", path, "Driver", *words], capture_output=True, text=True, check=False)
        return done.stdout if done.returncode == 0 else "fails"

    return run


@pytest.mark.parametrize(
    ("user", "group", "exempt", "expected"),
    [
        ("ann", "sales", "null", "[HR]false"),
        ("ann", "null", "null", "[HR]false"),
        ("", "sales", "null", "[HR]false"),
        ("ann", "finance", "null", "[HR, PAY]true"),
        ("ann", "sales", "yes", "[HR, PAY]false"),
        ("null", "null", "null", "[HR, PAY]true"),
        ("unlucky", "finance", "null", "fails"),
    ],
)
def test_a_user_gets_what_the_store_gives_and_only_a_caller_without_one_gets_all(java, user, group, exempt, expected):
    assert java("tables", user, group, exempt) == expected


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ('select "id" i from "hr"."emp" e', 'select "id" i from "HR"."EMP"[filtered] e'),
        ("select id i from hr.emp e", "select id i from hr.emp[filtered] e"),
        ('select id i from "hr"."dept" d', 'select id i from "hr"."dept" d'),
        ('select id i from "a"."b" d join "Hr"."emp" e', 'select id i from "A"."B" d join "HR"."EMP"[filtered] e'),
        (
            'select id i from "hr"."emp" e where (select id i from "hr"."emp" f)',
            'select id i from "HR"."EMP"[filtered] e where (select id i from "HR"."EMP"[filtered] f)',
        ),
        ('select id i from "hr".U&"\\0065mp" e', "fails"),
        ("no query", "fails"),
    ],
)
def test_a_filtered_table_gets_its_filter_however_it_is_written_or_the_query_fails(java, sql, expected):
    assert java("rows", sql, "filtered", "DEFAULT") == expected


@pytest.mark.parametrize("sql", ['select id i from "hr"."emp" e', "no query"])
def test_the_query_of_a_user_without_filters_stays_as_typed(java, sql):
    assert java("rows", sql, "open", "DEFAULT") == sql


@pytest.mark.parametrize("schema", ["", "null"])
def test_a_query_without_a_default_schema_is_filtered_too(java, schema):
    assert "[filtered]" in java("rows", "select id i from hr.emp e", "filtered", schema)
