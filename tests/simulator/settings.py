"""The settings that decide what Kylin enforces."""

RESTRICTIONS = "kylin.query.security.acl-tcr-enabled"
FACTORY = "kylin.extension.query.factory"
TRANSFORMERS = "kylin.query.transformers"
CONVERTERS = "kylin.query.pushdown.converter-class-names"
PUSHDOWN = "kylin.query.pushdown-enabled"
MODEL_VIEWS = "kylin.query.auto-model-view-enabled"
EXECUTE_AS = "kylin.query.query-with-execute-as"
LOCKED = "kylin.server.non-custom-project-configs"
PROFILE = "kylin.security.profile"
GIVES_TABLES = "kylin.acl.project-internal-default-permission-granted"
SPRING_SOURCES = "spring.main.sources"
ADMIN_ROLE = "kylin.security.acl.admin-role"

ROW_FILTER = "org.apache.kylin.query.security.RowFilter"
ENFORCE_ROWS = "olap.kylin.EnforceRows"
ENFORCE_TABLES = "olap.kylin.EnforceTables"
CHECK_QUERIES = "olap.kylin.CheckQueries"
END_SESSIONS = "olap.kylin.EndSessions"
UTIL = "org.apache.kylin.query.util."

# What Kylin's own files set, and so what GET config shows.
SHIPPED = {
    RESTRICTIONS: "true",
    PUSHDOWN: "true",
    EXECUTE_AS: "false",
    "kylin.query.cache-enabled": "true",
    "kylin.server.mode": "all",
}
BUILT_IN = {
    TRANSFORMERS: (
        f"{UTIL}PowerBIConverter,{UTIL}DefaultQueryTransformer,{UTIL}EscapeTransformer,{UTIL}ConvertToComputedColumn,"
        f"{UTIL}KeywordDefaultDirtyHack,{ROW_FILTER}"
    ),
    CONVERTERS: (
        f"org.apache.kylin.source.adhocquery.DoubleQuotePushDownConverter,{UTIL}PowerBIConverter,"
        f"{UTIL}KeywordDefaultDirtyHack,{UTIL}RestoreFromComputedColumn,{ROW_FILTER},"
        f"org.apache.kylin.query.security.HackSelectStarWithColumnACL,{UTIL}SchemaConverter,"
        f"{UTIL}SparkSQLFunctionConverter"
    ),
}
ENFORCING = {
    FACTORY: ENFORCE_TABLES,
    TRANSFORMERS: BUILT_IN[TRANSFORMERS].replace(ROW_FILTER, f"{CHECK_QUERIES},{ROW_FILTER}"),
    LOCKED: f"{RESTRICTIONS},{TRANSFORMERS},{MODEL_VIEWS}",
}
ENDING_SESSIONS = {SPRING_SOURCES: END_SESSIONS}
ENFORCING_OF_1_2 = {
    FACTORY: ENFORCE_TABLES,
    **{key: value.replace(ROW_FILTER, ENFORCE_ROWS) for key, value in BUILT_IN.items()},
}
OF_A_NEW_PROJECT = {
    "kylin.metadata.semi-automatic-mode": "false",
    "kylin.query.metadata.expose-computed-column": "true",
}


def is_locked(kylin, key):
    return key in kylin.settings.get(LOCKED, "").split(",")


def in_force(kylin, project, key):
    """Return a setting's value in the project. The project's own counts, unless the server locks the key."""
    overrides = {} if is_locked(kylin, key) else project.overrides
    return {**BUILT_IN, **kylin.settings, **overrides}.get(key, "")


def is_on(kylin, project, key):
    return in_force(kylin, project, key).lower() == "true"
