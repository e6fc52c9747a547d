package org.apache.kylin.metadata.model;

public class TableDesc {
}
