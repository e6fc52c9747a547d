---
- name: Run the job validate
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: validate}
