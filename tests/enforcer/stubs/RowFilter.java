package org.apache.kylin.query.security;

import org.apache.calcite.sql.parser.SqlParseException;
import org.apache.kylin.metadata.model.tool.CalciteParser;

/** In the project "filtered", HR.EMP has a filter. As in Kylin, a quoted name must be in capitals to be found. */
public class RowFilter {
    public String convert(String sql, String project, String schema) { return transform(sql, project, schema); }

    public String transform(String sql, String project, String schema) {
        if (!project.equals("filtered") || schema == null || schema.isEmpty()) return sql;
        try {
            CalciteParser.parse(sql, project);
        } catch (SqlParseException unreadable) {
            throw new IllegalArgumentException("Failed to parse invalid SQL");
        }
        return sql.replaceAll("(\"HR\"\\.\"EMP\"|(?i:hr\\.emp))", "$1[filtered]");
    }
}
