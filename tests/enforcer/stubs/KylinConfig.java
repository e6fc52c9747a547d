package org.apache.kylin.common;

public class KylinConfig {
}
