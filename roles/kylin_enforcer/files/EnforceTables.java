// Copyright (c) the olap.kylin maintainers
// GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
package olap.kylin;

import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;

import org.apache.kylin.common.KylinConfig;
import org.apache.kylin.metadata.acl.AclTCRManager;
import org.apache.kylin.metadata.model.TableDesc;
import org.apache.kylin.query.QueryExtension;
import org.apache.kylin.query.engine.SchemaMapExtension;
import org.apache.kylin.query.engine.TableColumnAuthExtension;

/**
 * Makes Kylin ask its own store of restrictions which tables and columns a query may use.
 *
 * <p>Nothing is caught here, so a query fails if the store can't answer. Kylin's internal callers, such as the one that
 * suggests models, have no user and get the whole project. A query that comes in through the API always has one.
 */
public class EnforceTables extends QueryExtension.Factory {

    @Override
    protected SchemaMapExtension createSchemaMapExtension() {
        return EnforceTables::visibleTables;
    }

    @Override
    protected TableColumnAuthExtension createTableColumnAuthExtension() {
        return EnforceTables::mayRead;
    }

    private static Map<String, List<TableDesc>> visibleTables(KylinConfig config, String project, boolean isExempt,
            String user, Set<String> groups) {
        boolean seesAll = isExempt || isInternal(user);
        return AclTCRManager.getInstance(config, project).getAuthorizedTablesAndColumns(user, orNone(groups), seesAll);
    }

    /** Kylin asks this of the columns that a computed column reads. */
    private static boolean mayRead(KylinConfig config, String project, String user, Set<String> groups,
            Set<String> columns) {
        if (isInternal(user)) {
            return true;
        }
        return AclTCRManager.getInstance(config, project).isColumnsAuthorized(user, orNone(groups), columns);
    }

    private static boolean isInternal(String user) {
        return user == null;
    }

    private static Set<String> orNone(Set<String> groups) {
        return groups == null ? Collections.<String> emptySet() : groups;
    }
}
