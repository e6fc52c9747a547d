package org.apache.calcite.sql;

import java.util.*;

public class SqlNodeList extends SqlNode implements Iterable<SqlNode> {
    private final List<SqlNode> items;

    public SqlNodeList(SqlNode... items) { this.items = Arrays.asList(items); }
    @Override public Iterator<SqlNode> iterator() { return items.iterator(); }
}
