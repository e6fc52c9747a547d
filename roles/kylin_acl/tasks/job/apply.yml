---
- name: Apply the policy
  olap.kylin.private_job: {job: apply}
  register: kylin_acl_result
