// Copyright (c) the olap.kylin maintainers
// GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
package olap.kylin;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

import org.apache.calcite.sql.SqlCall;
import org.apache.calcite.sql.SqlIdentifier;
import org.apache.calcite.sql.SqlKind;
import org.apache.calcite.sql.SqlNode;
import org.apache.calcite.sql.SqlNodeList;
import org.apache.calcite.sql.SqlSelect;
import org.apache.calcite.sql.parser.SqlParseException;
import org.apache.kylin.common.util.Pair;
import org.apache.kylin.metadata.model.tool.CalciteParser;
import org.apache.kylin.query.security.RowFilter;

/**
 * Kylin's row filter, which is handed each table's name in the capitals under which the filters are stored.
 *
 * <p>Every query passes through Kylin's filter, and one whose names can't be put into capitals fails.
 */
public class EnforceRows extends RowFilter {

    @Override
    public String transform(String sql, String project, String defaultSchema) {
        // Without a default schema, Kylin's filter would let the query pass untouched.
        String schema = defaultSchema == null || defaultSchema.isEmpty() ? "DEFAULT" : inCapitals(defaultSchema);
        String prepared;
        try {
            prepared = withTablesInCapitals(sql, project);
        } catch (SqlParseException unreadable) {
            // Kylin's filter has the same parser, and so refuses the query if the user has any filter.
            return super.transform(sql, project, schema);
        }
        String result = super.transform(prepared, project, schema);
        boolean gotAFilter = !result.equals(prepared);
        return gotAFilter ? result : sql;
    }

    private static String withTablesInCapitals(String sql, String project) throws SqlParseException {
        List<Pair<Integer, Integer>> spans = new ArrayList<>();
        for (SqlIdentifier table : overlookedTables(sql, project)) {
            spans.add(CalciteParser.getReplacePos(table, sql));
        }
        if (spans.isEmpty()) {
            return sql;
        }
        // From the end, since a name can grow in capitals.
        spans.sort((one, other) -> other.getFirst() - one.getFirst());
        String text = sql;
        for (Pair<Integer, Integer> span : spans) {
            String name = text.substring(span.getFirst(), span.getSecond());
            text = text.substring(0, span.getFirst()) + inCapitals(name) + text.substring(span.getSecond());
        }
        requireNoneOverlooked(text, project);
        return text;
    }

    private static void requireNoneOverlooked(String sql, String project) {
        String refusal = "The row filters can't be applied to this query. Write its tables' names in capitals.";
        try {
            if (!overlookedTables(sql, project).isEmpty()) {
                throw new IllegalStateException(refusal);
            }
        } catch (SqlParseException unreadable) {
            throw new IllegalStateException(refusal, unreadable);
        }
    }

    /** Those that Kylin's filter would look up under another name than that of their filters. */
    private static List<SqlIdentifier> overlookedTables(String sql, String project) throws SqlParseException {
        List<SqlIdentifier> found = new ArrayList<>();
        search(CalciteParser.parse(sql, project), false, found);
        return found;
    }

    private static void search(SqlNode node, boolean isBelowFrom, List<SqlIdentifier> found) {
        if (node instanceof SqlNodeList) {
            for (SqlNode item : (SqlNodeList) node) {
                search(item, isBelowFrom, found);
            }
        } else if (node instanceof SqlSelect) {
            SqlSelect select = (SqlSelect) node;
            for (SqlNode part : select.getOperandList()) {
                search(part, part == select.getFrom(), found);
            }
        } else if (node instanceof SqlCall) {
            List<SqlNode> operands = ((SqlCall) node).getOperandList();
            if (isBelowFrom && node.getKind() == SqlKind.AS && operands.get(0) instanceof SqlIdentifier) {
                String name = operands.get(0).toString();
                if (!name.equals(inCapitals(name))) {
                    found.add((SqlIdentifier) operands.get(0));
                }
            }
            for (SqlNode operand : operands) {
                search(operand, isBelowFrom, found);
            }
        }
    }

    private static String inCapitals(String text) {
        return text.toUpperCase(Locale.ROOT);
    }
}
