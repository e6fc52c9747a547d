---
# Connection and policy variables have no default here, so that they fall back to module_defaults and the environment.
kylin_acl_export_file: kylin-acl.yml
kylin_acl_report_dir: .
kylin_acl_backup_file: kylin-backup.yml
kylin_acl_plan_file: kylin-plan.json
kylin_acl_adopt_dir: access
