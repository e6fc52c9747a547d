"""Filters as logic, against their truth tables."""

from random import Random

from ansible_collections.olap.kylin.plugins.module_utils._model.table_data import stored_access, table_result
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import Checker, Item
from ansible_collections.olap.kylin.plugins.module_utils._spec.resolve import Resolver
from ansible_collections.olap.kylin.plugins.module_utils._spec.tables import read_tables
from support.chance import TABLES, desired_cells, random_rows


def resolved(item):
    """Return the Access that one item of `tables` gives to the table A.ONE."""
    check = Checker()
    desired = read_tables(Item(check, {"tables": [item]}))
    check.done()
    return Resolver("p", TABLES).resolve(desired).tables.listed["A.ONE"]


def test_a_filter_that_implies_another_shows_no_more_and_every_filter_survives_being_written_and_read():
    random = Random(0)
    implications = 0
    for _pair in range(500):
        first = {"name": "A.ONE", "rows": random_rows(random)}
        second = {"name": "A.ONE", "rows": random_rows(random)}
        access = resolved(first)
        if access.rows.implies(resolved(second).rows):
            assert desired_cells([first]) <= desired_cells([second])
            implications += 1
        written = table_result("A.ONE", access)
        assert desired_cells([written]) == desired_cells([first])
        assert resolved(written) == access
        assert stored_access(written) == access
    assert implications > 50
