---
namespace: olap
name: kylin
version: 2.1.1
readme: README.md
authors:
  - The olap.kylin maintainers
description: Manage access to Apache Kylin 5 as code, down to tables, columns, rows and masks, and see who will see what.
license:
  - GPL-3.0-or-later
tags: [database, security, kylin, acl]
repository: "" # make dist REPOSITORY=URL fills it in
build_ignore:
  - ".*"
  - "*.tar.gz"
  - "*/__pycache__"
  - Makefile
  - build
  - pyproject.toml
  - tests
  - tools
