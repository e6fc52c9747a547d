---
- name: Run the audit
  ansible.builtin.import_tasks: once.yml
  vars:
    _kylin_acl_job: audit
