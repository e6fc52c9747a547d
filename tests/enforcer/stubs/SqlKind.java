package org.apache.calcite.sql;

public enum SqlKind { AS, JOIN, SELECT, OTHER }
