---
# Every entry point imports this file. Ansible can't template `register`, so a job that leaves a result has its
# own tasks under job/.
- name: Act once for all hosts, on the controller
  vars:
    ansible_connection: local
    ansible_become: false
  block:
    - name: Let the hosts compare their settings
      olap.kylin.private_job: {job: "{{ _kylin_acl_job }}", vote: true}
      register: _kylin_acl_vote
      when: ansible_play_batch | length > 1

    - name: Run the job
      ansible.builtin.import_tasks: "job/{{ _kylin_acl_job if _kylin_acl_job in ['apply', 'audit', 'verify'] else 'other' }}.yml"
