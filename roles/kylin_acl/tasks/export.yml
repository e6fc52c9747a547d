---
- name: Run the export
  ansible.builtin.import_tasks: once.yml
  vars:
    _kylin_acl_job: export
