---
galaxy_info:
  author: The olap.kylin maintainers
  description: Make Apache Kylin enforce the tables, columns and row filters that it stores.
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
dependencies: []
