---
- name: Run the job export
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: export}
