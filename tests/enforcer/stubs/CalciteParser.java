package org.apache.kylin.metadata.model.tool;

import java.util.*;
import java.util.regex.*;
import org.apache.calcite.sql.*;
import org.apache.calcite.sql.parser.SqlParseException;
import org.apache.kylin.common.util.Pair;

/** Reads "select NAME ALIAS from NAME ALIAS join NAME ALIAS where (SELECT)", in which the last two parts are optional. */
public class CalciteParser {
    private static final String PART = "(?:\\w+|(?:U&)?\"[^\"]+\")";
    private static final String NAME = "(" + PART + "(?:\\." + PART + ")?) \\w+";
    private static final Pattern SELECT = Pattern.compile("select " + NAME + " from " + NAME + "(?: join " + NAME + ")?(?: where \\((.*)\\))?");

    public static SqlNode parse(String sql, String project) throws SqlParseException { return select(sql, 0, sql.length()); }

    public static Pair<Integer, Integer> getReplacePos(SqlNode node, String sql) { return ((SqlIdentifier) node).span; }

    private static SqlNode select(String sql, int start, int end) throws SqlParseException {
        Matcher match = SELECT.matcher(sql).region(start, end);
        if (!match.matches()) throw new SqlParseException();
        SqlNode from = match.group(3) == null ? aliased(match, 2) : new SqlCall(SqlKind.JOIN, aliased(match, 2), aliased(match, 3));
        SqlNode where = match.group(4) == null ? null : new SqlNodeList(select(sql, match.start(4), match.end(4)));
        return new SqlSelect(new SqlNodeList(aliased(match, 1)), from, where);
    }

    private static SqlNode aliased(Matcher match, int group) {
        String typed = match.group(group);
        String name = typed.contains("\"") ? typed.replace("U&", "").replace("\"", "").replace("\\0065", "e") : typed.toUpperCase(Locale.ROOT);
        return new SqlCall(SqlKind.AS, new SqlIdentifier(name, new Pair<>(match.start(group), match.end(group))), null);
    }
}
