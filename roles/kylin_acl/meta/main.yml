---
galaxy_info:
  author: The olap.kylin maintainers
  description: Apply, export, audit and report access to Apache Kylin projects.
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
dependencies: []
