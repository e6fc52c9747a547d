---
- name: Run the job audit
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: audit}
