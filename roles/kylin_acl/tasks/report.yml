---
- name: Run the job report
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: report}
