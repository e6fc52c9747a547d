---
- name: Check that the hosts agree
  ansible.builtin.include_tasks: agree.yml
  when: ansible_play_batch | length > 1

- name: Act once, on the controller # noqa: run-once[task]
  run_once: true
  delegate_to: localhost
  environment: "{{ lookup('olap.kylin.private_options', 'environment') }}"
  vars:
    # Variables, because the inventory's would win over keywords.
    ansible_connection: local
    ansible_become: false
    ansible_pipelining: true
    ansible_python_interpreter: "{{ ansible_playbook_python }}"
  block:
    - name: Do the entry point's job
      ansible.builtin.import_tasks: jobs/{{ _kylin_acl_job }}.yml
