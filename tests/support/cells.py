"""The cells of the random servers that a user's queries return. Nothing here uses the product."""

from simulator.enforcement import Querier, QueryFailed
from support.chance import ROWS


def cells_seen(kylin, project, name):
    """Each as its table, column, row and how it shows. One that shows plainly also counts as masked."""
    if name not in kylin.users:
        return set()
    asker, found = Querier(kylin, kylin.project(project), kylin.users[name]), set()
    for table, columns in asker.schema().items() if asker.may_query else ():
        try:
            rows = asker.passing(table, ROWS)
        except QueryFailed:
            continue
        masks, only_if = asker.masks(table), asker.only_if(table)
        for column in columns:
            rules = only_if.get(column, {}).items()
            shown = [
                ROWS.index(row) for row in rows if all(row[on.rpartition(".")[2]] in values for on, values in rules)
            ]
            hows = ["masked"] if column in masks else ["masked", "plainly"]
            found.update((table, column, row, how) for row in shown for how in hows)
    return found
