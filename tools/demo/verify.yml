---
kylin_acl_verify:
  - {project: hr, table: HR.EMP, column: SALARY}
