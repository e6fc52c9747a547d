package org.apache.calcite.sql;

import org.apache.kylin.common.util.Pair;

public class SqlIdentifier extends SqlNode {
    public final Pair<Integer, Integer> span;
    private final String name;

    public SqlIdentifier(String name, Pair<Integer, Integer> span) { this.name = name; this.span = span; }
    @Override public String toString() { return name; }
}
