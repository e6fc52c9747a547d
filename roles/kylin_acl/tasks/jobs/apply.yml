---
- name: Apply the policy
  olap.kylin.kylin_project_acl_policy:
    projects: "{{ kylin_acl_projects }}"
  module_defaults:
    olap.kylin.kylin_project_acl_policy: "{{ lookup('olap.kylin.private_options', 'policy') }}"
  register: kylin_acl_result
