package org.apache.kylin.query.engine;

import java.util.Set;
import org.apache.kylin.common.KylinConfig;

public interface TableColumnAuthExtension {
    boolean isColumnsAuthorized(KylinConfig config, String project, String user, Set<String> groups, Set<String> columns);
}
