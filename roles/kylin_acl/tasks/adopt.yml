---
- name: Run the job adopt
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: adopt}
