---
- name: Run the report
  ansible.builtin.import_tasks: once.yml
  vars:
    _kylin_acl_job: report
