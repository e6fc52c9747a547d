import java.util.*;
import org.apache.kylin.query.QueryExtension;
import org.apache.kylin.query.security.RowFilter;

/** Loads the classes by name, as Kylin does, and prints one answer. The argument "null" stands for null. */
public class Driver {
    public static void main(String[] words) throws Exception {
        Arrays.setAll(words, index -> words[index].equals("null") ? null : words[index]);
        if (words[0].equals("rows")) {
            RowFilter filter = (RowFilter) Class.forName("olap.kylin.EnforceRows").getConstructor().newInstance();
            System.out.print(filter.convert(words[1], words[2], words[3]));
            return;
        }
        QueryExtension.Factory factory = (QueryExtension.Factory) Class.forName("olap.kylin.EnforceTables").getConstructor().newInstance();
        Set<String> groups = words[2] == null ? null : Collections.singleton(words[2]);
        System.out.print(factory.getSchemaMapExtension().getAuthorizedTablesAndColumns(null, "hr", words[3] != null, words[1], groups).keySet());
        System.out.print(factory.getTableColumnAuthExtension().isColumnsAuthorized(null, "hr", words[1], groups, null));
    }
}
