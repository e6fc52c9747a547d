import csv

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._effective import Access, Row, Source
from ansible_collections.olap.kylin.plugins.module_utils._findings import findings
from ansible_collections.olap.kylin.plugins.module_utils._model import Level
from ansible_collections.olap.kylin.plugins.module_utils._report_csv import report_csv


def cells(name):
    row = Row(name, name, False, Access((Source("user", "", Level.QUERY, None),)))
    return list(csv.reader(report_csv([row]).splitlines(keepends=True)))[1][:2]


@pytest.mark.parametrize(
    "name", ["=1+1", " =1+1", "+1", "-a", "@sum", "\ta", "'a", "010", "1e5", "1-2", "TRUE", "9" * 16]
)
def test_a_name_that_a_spreadsheet_would_run_or_convert_gets_an_apostrophe(name):
    assert cells(name) == [f"'{name}"] * 2


@pytest.mark.parametrize("name", ["ann", "a=b", "4711", 'say "a,b"', "张伟", "{{ 7*7 }}"])
def test_any_other_name_stands_as_it_is(name):
    assert cells(name) == [name] * 2


@pytest.mark.parametrize(
    ("level", "flag", "is_covered"),
    [(Level.OPERATION, True, True), (Level.ADMIN, True, True), (Level.QUERY, True, False), (Level.ADMIN, False, False)],
)
def test_an_own_entry_is_covered_only_if_neither_level_nor_flag_hangs_on_it(level, flag, is_covered):
    access = Access((Source("user", "", Level.OPERATION, True), Source("group", "leads", level, flag)))

    assert bool(findings([Row("ssb", "ann", False, access)])[-1].items) == is_covered
