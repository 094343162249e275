/* Options that several commands take, and what they turn into. */
#pragma once

#include "frame/arguments.h"
#include "shared/versions.h"

#include <objctl/object.h>

extern const struct option_spec option_no_wait, option_from_command;
extern const struct option_spec option_recursive, option_parents, option_dry_run, option_preview;

extern const struct option_spec option_content_type, option_meta, option_header, option_public,
	option_private, option_tag;
#define OPTIONS_OF_META                                                                  \
	&option_content_type, &option_meta, &option_header, &option_tag, &option_public, \
		&option_private, OPTIONS_OF_LOCK

extern const struct option_spec option_if_match, option_if_none_match;
#define OPTIONS_OF_CONDITION &option_if_match, &option_if_none_match

extern const struct option_spec option_checksum, option_checksum_value, option_content_md5;
#define OPTIONS_OF_DIGESTS &option_checksum, &option_checksum_value, &option_content_md5

/* Lays what OPTIONS_OF_META say over `meta`. A lock is never kept from before. */
MUST_CHECK int options_apply_meta(const struct arguments *args, struct meta *meta,
				  struct error *err);
/* For a new object: without --content-type, goes by the extension of `key`, then of `file`. */
MUST_CHECK int options_new_meta(const struct arguments *args, const char *key, const char *file,
				struct meta *meta, struct error *err);
struct condition options_condition(const struct arguments *args);
/* DIGEST_NONE without --checksum. */
enum digest_kind options_checksum(const struct arguments *args);
MUST_CHECK int options_digests(const struct arguments *args, struct digests *out,
			       struct error *err);
/* Whether --dry-run was given, in either of its forms. */
bool options_dry_run(const struct arguments *args);

/* Adds NAME=VALUE to `pairs`, with the name in lower case. */
MUST_CHECK int assignment_parse(struct pairs *pairs, const char *text, struct error *err);
/* The same, but the name keeps its case. */
MUST_CHECK int tag_parse(struct pairs *pairs, const char *text, struct error *err);
/* Turns the library's ERR_INVALID into ERR_USAGE, for input from the command line. Returns -1. */
int blame_command_line(struct error *err);
