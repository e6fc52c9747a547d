package org.apache.kylin.query;

import org.apache.kylin.query.engine.*;

public class QueryExtension {
    public static class Factory {
        public SchemaMapExtension getSchemaMapExtension() { return createSchemaMapExtension(); }
        public TableColumnAuthExtension getTableColumnAuthExtension() { return createTableColumnAuthExtension(); }
        protected SchemaMapExtension createSchemaMapExtension() { return null; }
        protected TableColumnAuthExtension createTableColumnAuthExtension() { return null; }
    }
}
