---
- name: Apply the policy
  ansible.builtin.import_tasks: once.yml
  vars:
    _kylin_acl_job: apply
