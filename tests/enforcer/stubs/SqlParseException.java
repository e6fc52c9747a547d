package org.apache.calcite.sql.parser;

public class SqlParseException extends Exception {
}
