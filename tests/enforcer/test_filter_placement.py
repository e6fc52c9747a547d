"""CheckQueries tries Kylin's row filter on a query, and refuses it if the filter's condition lands in the wrong place.

Kylin's filter is a stub here. In each query, <...> marks what the filter of Kylin 5.0.2 inserts into it.
"""

import re

import pytest
from support.kylin_home import needs_java

pytestmark = needs_java
INSERTION = re.compile(r"<(.*?)>")
WITH_AN_APOSTROPHE = 'select e.salary from hr.emp e join (select 1 "it\'s" from hr.dept) d'


def typed(marked_sql):
    """Return the query as the user typed it."""
    return INSERTION.sub("", marked_sql)


def check(java, marked_sql):
    """Pass the typed query through CheckQueries, while the stub of Kylin's filter makes the marked insertions."""
    filtered_sql = INSERTION.sub(r"\1", marked_sql)
    user = {"user": "ann", "groups": ["sales"], "default_database": "HR"}
    return java.ask("check", sql=typed(marked_sql), filtered_sql=filtered_sql, **user)


@pytest.mark.parametrize(
    "marked_sql",
    [
        "select salary from hr.emp< WHERE EMP.REGION = 'EU'>",
        "select salary from emp \"e\" where <(>(id = 2) or (id = 1)<) AND E.REGION = 'EU'> order by id",
        "select 1 from hr.emp e join risk.client using (id)< WHERE E.REGION = 'EU' AND CLIENT.REGION = 'EU'>",
        "select (select max(salary) from hr.emp< WHERE EMP.REGION = 'EU'>) from hr.dept",
        "with t as (select * from emp< WHERE EMP.REGION = 'EU'>) select id from t union select id from hr.dept",
        "select 1 from hr.emp e join other.emp o on e.id = o.id< WHERE E.REGION = 'EU'>",
        f"{WITH_AN_APOSTROPHE} on true where <(>d.\"it's\" = 1<) AND E.REGION = 'EU'>",
    ],
)
def test_a_query_passes_if_each_select_gets_the_conditions_of_its_tables(java, marked_sql):
    assert check(java, marked_sql) == {"answer": typed(marked_sql)}


@pytest.mark.parametrize(
    "marked_sql",
    [
        f"{WITH_AN_APOSTROPHE} on true where <(>d.\"it's\" = 1 or (id = 1<) AND E.REGION = 'EU'>)",
        f"{WITH_AN_APOSTROPHE} on d.\"it's\" = 1 and 1 = (select 1 from hr.dept e< WHERE E.REGION = 'EU'>)",
        "select e.salary from hr.emp e join hr.dept d on exists "
        "(with t as (select 1 x from hr.dept e join hr.dept f on (true)< WHERE E.REGION = 'EU'>) select x from t)",
        "select 1 from hr.dept where id in "
        f"({WITH_AN_APOSTROPHE} on true where <(>d.\"it's\" = 1 or (id = 1<) AND E.REGION = 'EU'>))",
        'select 1 from (select 1 "it\'s" from hr.dept) d join emp on true '
        "where <(>d.\"it's\" = 1 or (id = 1<) AND EMP.REGION = 'EU'>)",
        "select salary from hr.emp /* ( */ e /* )< WHERE E.REGION = 'EU'> */",
    ],
    ids=["under an OR", "in a subquery", "in a WITH", "in a nested query", "without an alias", "in a comment"],
)
def test_a_query_is_refused_if_a_condition_lands_elsewhere(java, marked_sql):
    assert "Kylin can't find the end of one of its conditions" in check(java, marked_sql)["refusal"]
