---
- name: Query Kylin under one restriction after another
  olap.kylin.private_job: {job: verify}
  register: kylin_acl_verify_result
