package org.apache.calcite.sql;

public class SqlSelect extends SqlCall {
    public SqlSelect(SqlNode columns, SqlNode from, SqlNode where) { super(SqlKind.SELECT, columns, from, where); }
    public SqlNode getFrom() { return getOperandList().get(1); }
}
