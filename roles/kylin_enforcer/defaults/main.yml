---
kylin_enforcer_state: present
