package org.apache.calcite.sql;

public abstract class SqlNode {
    public SqlKind getKind() { return SqlKind.OTHER; }
}
