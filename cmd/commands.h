/* Every command. Each is defined in the file of its name, and listed in commands.c. */
#pragma once

#include "frame/cli.h"

extern const struct command command_put;
extern const struct command command_get;
extern const struct command command_list;
extern const struct command command_stat;
extern const struct command command_delete;
extern const struct command command_copy;
extern const struct command command_move;
extern const struct command command_restore;
extern const struct command command_tag;
extern const struct command command_lock;
extern const struct command command_append;
extern const struct command command_batch;
extern const struct command command_multipart;
extern const struct command command_bucket;
extern const struct command command_token;
extern const struct command command_presign;
extern const struct command command_user;
extern const struct command command_access;
extern const struct command command_acl;
extern const struct command command_policy;
extern const struct command command_events;
extern const struct command command_gc;
extern const struct command command_reconcile;
extern const struct command command_export;
extern const struct command command_import;
extern const struct command command_verify, command_settle;
extern const struct command command_doctor;
extern const struct command command_stats;
extern const struct command command_safe_mode;
extern const struct command command_serve;
extern const struct command command_reload;
extern const struct command command_nginx_conf;
extern const struct command command_help;
extern const struct command command_complete;
extern const struct command command_manuals;

/* In bucket_rules.c. */
extern const struct command command_bucket_cors, command_bucket_lifecycle;

/* In list.c. */
extern const struct command command_bucket_list;

/* In serve.c. */
extern const struct option_spec option_address, option_nginx;
