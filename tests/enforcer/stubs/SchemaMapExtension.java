package org.apache.kylin.query.engine;

import java.util.*;
import org.apache.kylin.common.KylinConfig;
import org.apache.kylin.metadata.model.TableDesc;

public interface SchemaMapExtension {
    Map<String, List<TableDesc>> getAuthorizedTablesAndColumns(KylinConfig config, String project, boolean full, String user, Set<String> groups);
}
