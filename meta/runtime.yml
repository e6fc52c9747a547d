---
requires_ansible: ">=2.16.0"
action_groups:
  kylin:
    - kylin_data_access_info
    - kylin_effective_access_info
    - kylin_group
    - kylin_group_info
    - kylin_project
    - kylin_project_acl
    - kylin_project_acl_info
    - kylin_project_acl_policy
    - kylin_project_info
    - kylin_user
    - kylin_user_info
