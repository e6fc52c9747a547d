---
- name: Run the job verify
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: verify}
