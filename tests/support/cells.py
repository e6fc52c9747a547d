"""The cells of the random servers that a user's queries return. Nothing here uses the product."""

from simulator.enforcement import Querier, QueryFailed
from support.chance import ROWS, meets_only_if, ways_to_show


def cells_seen(kylin, project, name):
    """Return the cells that the user sees, each as (table, column, position of the row, how it shows).

    A cell that shows plainly also counts as masked.
    """
    if name not in kylin.users:
        return set()
    querier = Querier(kylin, kylin.project(project), kylin.users[name])
    if not querier.may_query:
        return set()
    seen = set()
    for table, columns in querier.schema().items():
        try:
            rows = querier.passing(table, ROWS)
        except QueryFailed:
            continue
        masks = querier.masks(table)
        only_if = querier.only_if(table)
        for column in columns:
            rules = only_if.get(column, {}).items()
            for row in rows:
                if meets_only_if(row, rules):
                    seen |= ways_to_show(table, column, ROWS.index(row), is_masked=column in masks)
    return seen
