---
- name: Run the job backup
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: backup}
