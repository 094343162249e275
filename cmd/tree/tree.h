/* The -r forms of put and get. */
#pragma once

#include "frame/cli.h"

extern const struct option_spec option_delete, option_exclude, option_follow, option_atomic;

MUST_CHECK int tree_put(struct cli *cli, struct error *err);
MUST_CHECK int tree_get(struct cli *cli, struct error *err);
