"""CheckQueries on every way in which Calcite's grammar can name a table, in every place where a table can stand.

The user has row filters on HR.EMP and RISK.CLIENT. drivers/Judge.java says whether a query would get past them.
"""

import pytest
from support.kylin_home import needs_java

pytestmark = needs_java

# Kylin's filter understands these, at least once their name is in capitals.
PLAIN_SOURCES = [
    "HR.EMP",
    "hr.emp",
    "EMP",
    '"HR"."EMP"',
    '"hr"."emp"',
    "HR . EMP",
    "HR.\n\tEMP",
    "HR./* a note */EMP",
    "HR.EMP e",
    "hr.emp AS e",
    "emp e",
    '"emp" e',
    '"Hr"."eMp" AS "e"',
    '"hr".emp _e1',
    'HR.EMP "员工"',
    'HR.EMP "İl"',
    "`hr`.`emp` e",
    'U&"HR".U&"EMP" e',
    'HR.U&"\\0045MP" e',
    'RISK."clıent" e',
    '"riſk".CLIENT e',
]
# Each of these gets past Kylin's filter, unless CheckQueries refuses it.
UNUSUAL_SOURCES = [
    "(TABLE HR.EMP)",
    "(TABLE EMP) e",
    '((TABLE "hr"."emp")) e',
    "(TABLE HR.DEPT UNION ALL TABLE HR.EMP) e",
    "(WITH t AS (TABLE HR.EMP) SELECT * FROM t) e",
    "(WITH t AS (TABLE HR.DEPT) TABLE HR.EMP) e",
    "LATERAL (TABLE HR.EMP) e",
    "HR.EMP /*+ x */",
    "HR.EMP /*+ x(a='b'), y */ AS e",
    "HR.EMP e (A, B, C, D)",
    "HR.EMP AS e (REGION, ID, SALARY, HIRED)",
    "HR.EMP EXTEND (X INTEGER) e",
    "HR.EMP (X INTEGER)",
    "HR.EMP TABLESAMPLE BERNOULLI(50)",
    "HR.EMP e TABLESAMPLE SYSTEM(50) REPEATABLE(1)",
    "HR.EMP TABLESAMPLE SUBSTITUTE('small')",
    "HR.EMP FOR SYSTEM_TIME AS OF CURRENT_TIMESTAMP e",
    "HR.EMP MATCH_RECOGNIZE (MEASURES a.SALARY AS s PATTERN (a) DEFINE a AS a.ID > 0) e",
    "HR.EMP PIVOT (SUM(SALARY) FOR REGION IN ('US' AS us)) e",
    "HR.EMP UNPIVOT (v FOR k IN (ID, SALARY)) e",
    "TABLE(TUMBLE(TABLE HR.EMP, DESCRIPTOR(HIRED), INTERVAL '1' DAY)) e",
    "LATERAL TABLE(TUMBLE(DATA => TABLE HR.EMP, TIMECOL => DESCRIPTOR(HIRED), SIZE => INTERVAL '1' DAY)) e",
    "UNNEST(MULTISET(TABLE HR.EMP)) e",
    "UNNEST(ARRAY(TABLE HR.EMP)) WITH ORDINALITY e",
    'HR.U&"\\0065mp" e',
    "HR.U&\"!0065mp\" UESCAPE '!' e",
    'HR.EMP "two words"',
    'HR.EMP "d.REGION IS NULL OR d"',
    'HR.EMP "a""b"',
    # In capitals this alias is SS, which can be the alias of another table.
    'HR.EMP "ß"',
    # Calcite takes the dotted I and the Kelvin sign for I and K, which aren't their capitals.
    'RISK."CL\u0130ENT"',
    'RISK."CL\u0130ENT" e',
    '"R\u0130SK".CLIENT',
    '"RIS\u212a".CLIENT e',
]
# The parser or the validator of stock Calcite rejects these, or finds a plain name in them. Kylin's may differ.
DOUBTFUL_SOURCES = [
    "KYLIN.HR.EMP",
    "HR.EMP.EMP e",
    "(HR.EMP)",
    "(HR.EMP) e",
    "(HR.EMP e JOIN HR.DEPT j ON TRUE)",
    "(HR.EMP e JOIN HR.DEPT j ON TRUE) p",
    "[HR].[EMP] e",
    "HR.EMP OVER (ORDER BY ID) e",
    "HR.EMP e TABLESAMPLE BERNOULLI(100)",
    "LATERAL HR.EMP e",
    "UNNEST(HR.EMP) e",
    "TABLE(f(HR.EMP)) e",
    "TABLE(f(CURSOR(TABLE HR.EMP))) e",
    "HR.DEPT j CROSS APPLY HR.EMP e",
    "HR.DEPT j OUTER APPLY (TABLE HR.EMP) e",
    "(HR.EMP ORDER BY ID) e",
    "(TABLE HR.EMP ORDER BY ID LIMIT 5) e",
    "(TABLE HR.DEPT UNION HR.EMP) e",
    "(WITH t AS (HR.EMP) TABLE t) e",
    "(WITH t AS (TABLE HR.DEPT) HR.EMP) e",
]

# These name no filtered table themselves. Kylin's filter fails on a join that has neither an ON nor a WHERE.
FROM_CLAUSES = [
    "{}",
    "{}, HR.DEPT d WHERE d.ID = 1 OR (d.ID = 2)",
    "HR.DEPT d, {} WHERE d.ID > 0",
    "{} JOIN HR.DEPT d ON d.ID > 0",
    "HR.DEPT d LEFT JOIN {} ON d.ID > 0",
    "HR.DEPT d FULL JOIN {} ON d.ID > 0 RIGHT JOIN HR.DEPT d2 ON d.ID = d2.ID",
    "HR.DEPT d CROSS JOIN {} WHERE TRUE",
    "(VALUES (1)) v (N) NATURAL JOIN {} WHERE TRUE",
]
# Each of these makes a query of another one, which has the one column N.
OUTER_QUERIES = [
    "{} ORDER BY 1 LIMIT 5",
    "SELECT * FROM ({}) q",
    "SELECT q.N FROM HR.DEPT o JOIN ({}) q (N) ON o.ID = q.N",
    "SELECT q.N FROM HR.DEPT o, LATERAL ({}) q WHERE TRUE",
    "SELECT * FROM ({}) q TABLESAMPLE BERNOULLI(50)",
    "SELECT * FROM UNNEST(MULTISET(SELECT * FROM ({}) m)) q (N)",
    "SELECT ({}) AS N FROM HR.DEPT o",
    "SELECT CASE WHEN o.ID > 0 THEN COALESCE(({}), 0) END AS N FROM HR.DEPT o",
    "SELECT 1 AS N FROM HR.DEPT o WHERE o.ID IN ({})",
    "SELECT 1 AS N FROM HR.DEPT o WHERE NOT EXISTS ({})",
    "SELECT 1 AS N FROM HR.DEPT o WHERE o.ID > ALL ({})",
    "SELECT 1 AS N FROM HR.DEPT o JOIN HR.DEPT o2 ON EXISTS ({})",
    "SELECT 1 AS N FROM HR.DEPT o GROUP BY o.ID HAVING COUNT(*) > ({})",
    "SELECT 1 AS N FROM HR.DEPT o ORDER BY ({})",
    "SELECT * FROM (VALUES (({}))) q (N)",
    "WITH w AS ({}) SELECT * FROM w",
    "WITH w (N) AS ({}), w2 AS (SELECT * FROM w) SELECT * FROM w2 ORDER BY 1",
    "WITH w AS (SELECT ID FROM HR.DEPT) ({})",
    "({}) UNION ALL SELECT ID FROM HR.DEPT",
    "SELECT ID AS N FROM HR.DEPT INTERSECT ({})",
    "SELECT ID AS N FROM HR.DEPT EXCEPT ({}) ORDER BY 1",
]


def queries_of(source):
    """Return queries with the source in each FROM clause, in each outer query, and in two outer queries at once."""
    selects = [f"SELECT 1 AS N FROM {clause.format(source)}" for clause in FROM_CLAUSES]
    queries = list(selects)
    for number, outer in enumerate(OUTER_QUERIES):
        nested = outer.format(selects[number % len(selects)])
        # Neighbours in the list are alike, so take the second outer query from a third of the list further on.
        next_outer = OUTER_QUERIES[(number + 7) % len(OUTER_QUERIES)]
        queries += [nested, next_outer.format(nested)]
    return queries


def outcome(java, sql):
    """Return "refused", or what the judge says of the query as CheckQueries hands it on."""
    reply = java.check(sql)
    if "refusal" in reply:
        return "refused"
    return java.judge(reply["answer"])


def other_outcomes(java, queries, *expected):
    """Return each query whose outcome isn't an expected one, with that outcome."""
    outcomes = {sql: outcome(java, sql) for sql in queries}
    return {sql: found for sql, found in outcomes.items() if found not in expected}


@pytest.mark.parametrize("source", PLAIN_SOURCES)
def test_a_plain_name_is_filtered_wherever_it_stands(java, source):
    assert other_outcomes(java, queries_of(source), "filtered") == {}


@pytest.mark.parametrize("source", UNUSUAL_SOURCES)
def test_a_name_that_would_get_past_the_filter_is_refused_wherever_it_stands(java, source):
    assert java.judge(f"SELECT 1 FROM {source}") == "leaks"
    assert other_outcomes(java, queries_of(source), "refused") == {}


@pytest.mark.parametrize("source", DOUBTFUL_SOURCES)
def test_a_doubtful_name_is_refused_or_filtered_wherever_it_stands(java, source):
    assert other_outcomes(java, queries_of(source), "refused", "filtered") == {}


@pytest.mark.parametrize("source", [source for source in UNUSUAL_SOURCES if "HR.EMP" in source])
def test_a_table_without_a_filter_may_be_named_in_any_way(java, source):
    sql = f"SELECT 1 FROM {source}".replace("HR.EMP", "HR.DEPT")
    assert java.check(sql) == {"answer": sql}


@pytest.mark.parametrize(
    "sql",
    [
        "TABLE HR.EMP",
        "SELECT * FROM HR.EMP UNION ALL TABLE HR.EMP",
        "WITH EMP AS (TABLE HR.EMP) SELECT * FROM EMP",
        "SELECT 1 FROM HR.DEPT WHERE EXISTS (TABLE HR.EMP)",
        "SELECT 1 FROM HR.DEPT WHERE (ID, REGION, SALARY, HIRED) IN (TABLE HR.EMP)",
        "SELECT ARRAY(TABLE HR.EMP) FROM HR.DEPT",
        "SELECT 1 FROM HR.DEPT d JOIN HR.EMP e ON EXISTS (TABLE HR.EMP)",
        "SELECT 1 FROM HR.EMP a JOIN HR.EMP /*+ x */ b ON a.ID = b.ID",
        'SELECT (SELECT MAX("ß".SALARY) FROM HR.EMP "ß") FROM HR.DEPT SS',
    ],
)
def test_a_whole_query_that_would_get_past_the_filter_is_refused(java, sql):
    assert java.judge(sql) == "leaks"
    assert outcome(java, sql) == "refused"


@pytest.mark.parametrize(
    "sql",
    [
        'SELECT "EMP"."REGION" AS "REGION", SUM("EMP"."SALARY") AS "sum_SALARY_ok"\nFROM "HR"."EMP" "EMP"\n'
        'INNER JOIN "HR"."DEPT" "DEPT" ON ("EMP"."ID" = "DEPT"."ID")\nGROUP BY "EMP"."REGION"',
        'SELECT SUM(1) AS "COL" FROM (\n  select * from hr.emp\n) "Custom SQL Query" HAVING COUNT(1) > 0',
        'SELECT {fn CONVERT(EXTRACT(YEAR FROM "EMP"."HIRED"), SQL_BIGINT)} AS "yr" FROM "HR"."EMP" "EMP"',
        'select "_"."REGION" from (select "REGION" from "HR"."EMP") as "_" where "_"."REGION" is not null limit 1001',
        'select "OTBL"."ID" from "HR"."EMP" as "OTBL" '
        'left outer join "HR"."DEPT" as "ITBL" on "OTBL"."ID" = "ITBL"."ID"',
        'SELECT "REGION" AS "REGION", count(*) AS "count"\nFROM "HR"."EMP"\nGROUP BY "REGION"\nORDER BY "count" DESC',
        "SELECT FLOOR(HIRED TO MONTH) AS m, AVG(SALARY) FROM (SELECT * FROM emp) AS virtual_table "
        "WHERE HIRED >= TIMESTAMP '2026-01-01 00:00:00' GROUP BY FLOOR(HIRED TO MONTH)",
        '-- a dashboard\nSELECT "source"."id" FROM (SELECT "id" FROM "hr"."emp") "source" LIMIT 10 OFFSET 10',
        "SELECT * FROM HR.EMP WHERE 1 = 0",
        "SELECT COUNT(DISTINCT ID) AS emp, 'from (table hr.emp)' FROM HR.EMP WHERE REGION IN (?, ?) ORDER BY emp",
        "SELECT emp.*, RANK() OVER (PARTITION BY REGION ORDER BY SALARY DESC) FROM hr.emp emp FETCH FIRST 5 ROWS ONLY",
        "SELECT REGION, SUM(SALARY) FROM HR.EMP GROUP BY GROUPING SETS ((REGION), ())",
        "SELECT /*+ MODEL_PRIORITY(staff) */ e.ID FROM HR.EMP e JOIN RISK.CLIENT c USING (ID)",
        "WITH pay AS (SELECT REGION, MAX(SALARY) top_pay FROM HR.EMP GROUP BY REGION) "
        "SELECT e.ID FROM HR.EMP e JOIN pay ON e.REGION = pay.REGION AND e.SALARY = pay.top_pay",
        "SELECT ID FROM HR.EMP e WHERE SALARY > (SELECT AVG(SALARY) FROM HR.EMP WHERE REGION = e.REGION)",
    ],
)
def test_an_ordinary_query_of_a_bi_tool_passes_and_is_filtered(java, sql):
    assert outcome(java, sql) == "filtered"
    assert java.check(sql)["answer"].upper() == sql.upper()
